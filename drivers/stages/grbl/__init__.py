"""The driver of GRBL boards."""
