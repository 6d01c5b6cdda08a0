"""Simulated step/dir controllers."""
