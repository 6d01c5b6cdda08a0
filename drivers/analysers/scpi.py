"""A network analyser that speaks SCPI: a signal generator with a receiver at its second port."""

import math

from ...configs.schema import Config
from ...configs.schema.analyser_profiles import ScpiAnalyserProfile
from ...physics.units import dbm_to_w
from ..instruments.generator import SignalGenerator
from ..interfaces import Clock, Link, Reading
from ..recorders import Recorder
from .readings import reading_of
from .sweeps import Sweeps
from .timed_sweep import TimedSweep


class ScpiAnalyser(SignalGenerator):
    digitiser = None

    def __init__(
        self, link: Link, clock: Clock, config: Config, profile: ScpiAnalyserProfile
    ) -> None:
        assert config.devices.vna is not None
        super().__init__(link, clock, config, profile, "vna")
        self.aperture_s = config.devices.vna.aperture_s
        self.reading_s = self.aperture_s + profile.delay_s
        self.max_input_dbm = profile.max_input_dbm
        self.floor_dbm = profile.floor_dbm(self.aperture_s)
        self._clock, self._sweeps = clock, Sweeps(self._dialogue, profile)
        self._level_dbm = math.nan
        self.recorder: Recorder | None = None
        if profile.timed:
            self.recorder = TimedSweep(self._sweeps, clock, lambda: dbm_to_w(self._level_dbm))
        self.set_level(self.min_dbm)

    def set_level(self, dbm: float) -> None:
        if dbm != self._level_dbm:
            self._level_dbm = math.nan
            super().set_level(dbm)
            self._level_dbm = dbm

    def read(self) -> Reading:
        return self._dialogue.retry(self._read_once)

    def zero(self) -> None:
        """A ratio of two waves has no zero to set."""

    def _read_once(self) -> Reading:
        sweeps = self._sweeps
        points = sweeps.profile.min_points
        sweeps.prepare(points / self.aperture_s, points)
        start_s = self._clock.now_s()
        sweeps.start()
        sweeps.await_end()
        window_s = (start_s, self._clock.now_s())
        return reading_of(complex(sweeps.trace().mean()), self._level_dbm, self.floor_dbm, window_s)
