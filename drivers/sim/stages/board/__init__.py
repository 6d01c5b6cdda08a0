"""Our own firmware, simulated: its Python twin, and the real image on simavr."""
