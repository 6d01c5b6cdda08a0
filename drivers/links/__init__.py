"""Bytes to and from real devices: serial ports and VISA resources."""
