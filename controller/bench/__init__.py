"""The open bench that experiments and users' scripts share: RF limits, recovery and scoring."""
