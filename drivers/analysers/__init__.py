"""Network analysers. Each is a `Transmitter` and a `PowerMeter` in one, and reads the phase too."""
