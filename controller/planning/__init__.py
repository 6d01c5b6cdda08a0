"""Gains in, a plan out. Nothing here touches a device."""
