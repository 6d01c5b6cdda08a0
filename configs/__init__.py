"""Presets, instrument profiles, and readers for what users write."""
