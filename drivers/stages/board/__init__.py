"""The driver of our own firmware."""
