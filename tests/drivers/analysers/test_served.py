"""The simulated analysers behind real ports, read by our drivers and by scikit-rf's."""

import json
import os
from contextlib import closing, contextmanager

import numpy as np
import pytest

from mastage.configs.loader import load_config
from mastage.controller import open_bench
from mastage.drivers.sim.world import World
from mastage.physics.units import to_db
from support.analysers import NEAR, true_s21, vna_config, with_vna
from support.runs import as_flags, started

pytestmark = pytest.mark.skipif(os.name == "nt", reason="`mastage sim` needs a pseudo-terminal")


@contextmanager
def served(profile):
    """A client's config, and the true S21."""
    with started("sim", "--json", *as_flags(with_vna(profile, NEAR))) as server:
        config = load_config("am2224", json.loads(server.stdout.readline()))
        yield config, true_s21(World(vna_config(profile)))


def assert_we_read(config, s21):
    with open_bench(config) as bench:
        assert bench.gain_db() == pytest.approx(2 * to_db(abs(s21)), abs=0.3)


def band():
    return pytest.importorskip("skrf").Frequency(2.39, 2.41, 11, "GHz")


def test_scikit_rf_and_we_after_it_read_the_pna():
    keysight = pytest.importorskip("skrf.vi.vna.keysight")
    with served("keysight-pna") as (config, s21):
        pna = keysight.PNA(config.devices.vna.resource)
        with closing(pna._resource):
            pna.ch1.frequency = band()
            one, both = pna.ch1.get_sdata(2, 1), pna.ch1.get_snp_network()
            assert pna.query("SYST:ERR?").startswith("+0")
        assert np.append(one.s, both.s[:, 1, 0]) == pytest.approx([s21] * 22, rel=0.02)
        assert_we_read(config, s21)


def test_scikit_rf_and_we_after_it_read_the_nanovna():
    nanovna = pytest.importorskip("skrf.vi.vna.nanovna")
    with served("nanovna-v2") as (config, s21):
        device = nanovna.NanoVNAv2(f"ASRL{config.devices.vna.resource}::INSTR")
        with closing(device._resource):
            device.frequency = band()
            assert device.get_s11_s21()[1].s.ravel() == pytest.approx([s21] * 11, rel=0.1)
        assert_we_read(config, s21)
