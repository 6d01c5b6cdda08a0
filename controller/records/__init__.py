"""A run's folder: writing it so that a crash loses nothing, and reading it back."""
