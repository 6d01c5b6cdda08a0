"""Scan and motor tables, as people really save them."""
