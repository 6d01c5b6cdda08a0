"""Pure functions in SI units: torque, supply power, motion, channel and efficiency."""
