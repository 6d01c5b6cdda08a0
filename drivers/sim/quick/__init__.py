"""The default motor: it follows its pulses exactly, until they ask too much of it."""
