"""Power meters and signal generators, driven from YAML profiles."""
