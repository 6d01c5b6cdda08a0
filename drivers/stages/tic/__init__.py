"""The driver of the Pololu Tic."""
