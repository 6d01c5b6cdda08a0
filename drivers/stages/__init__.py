"""One driver for each kind of step/dir controller."""
