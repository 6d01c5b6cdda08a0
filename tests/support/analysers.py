"""Benches with a network analyser, on a link short enough for the humblest of them."""

import numpy as np

from mastage.configs.loader import load_config

SCPI = ["keysight-pna", "keysight-ena", "rs-znb", "siglent-sna", "librevna"]
ANALYSERS = [*SCPI, "litevna", "nanovna-v2"]
NEAR = {"link.frequency_ghz": 2.4, "link.distance_m": 0.7, "sim.rf_noise_db": 0}


def with_vna(profile="keysight-pna", settings=None):
    return {"devices.vna": {"profile": profile, "resource": "sim"}} | (settings or {})


def vna_config(profile="keysight-pna", settings=None):
    return load_config("am2224", with_vna(profile, NEAR | (settings or {})))


def true_s21(world):
    """With the antenna where it is now."""
    now_s = np.array([world.timeline.now_s()])
    return world.channel.response(world.carriage.position_m(now_s)).item()
