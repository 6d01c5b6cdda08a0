"""Speed sweeps, the stall search and the fits that turn them into a motor model."""
