"""A simulated GRBL board."""
