"""A simulated Pololu Tic."""
