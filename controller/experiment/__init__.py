"""The steps of an experiment on an open bench. Each goes on from what its record holds."""
