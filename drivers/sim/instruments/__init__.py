"""Simulated SCPI instruments."""
