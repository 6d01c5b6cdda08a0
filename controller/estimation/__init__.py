"""Readings in, gains out, and where to read next. Nothing here touches a device."""
