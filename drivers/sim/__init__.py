"""The simulated bench: one world behind devices that speak the real devices' bytes."""
