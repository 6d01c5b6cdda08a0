"""A user's own receiver, such as a software radio, as a `PowerMeter` that is not trusted."""

import cmath
import math
import reprlib
from numbers import Complex, Real
from typing import cast

from .errors import ReadingError
from .instruments.replies import is_measurement
from .interfaces import Clock, Reading, Receiver


class OwnReceiver:
    """Nothing is known of its range, so it is neither guarded nor ever near its floor."""

    digitiser = None
    floor_dbm, max_input_dbm = -math.inf, math.inf

    def __init__(self, receiver: Receiver, clock: Clock) -> None:
        self.identity = f"your {type(receiver).__name__}"
        self.cautions: list[str] = []
        self.aperture_s = self.reading_s = 0.0  # until a reading has been timed
        self._receiver, self._clock = receiver, clock

    def read(self) -> Reading:
        start_s = self._clock.now_s()
        try:
            value = self._receiver.read()
        except Exception as error:  # whatever its library raises
            raise ReadingError(
                f"{self.identity} raised {type(error).__name__}: {error}. Check its `read`."
            ) from error
        end_s = self._clock.now_s()
        self.aperture_s = self.reading_s = end_s - start_s
        power_w, phase_rad = self._power_and_phase(value)
        return Reading(power_w, start_s, end_s, phase_rad=phase_rad)

    def zero(self) -> None:
        """Its zero is its owner's business."""

    def _power_and_phase(self, value: object) -> tuple[float, float | None]:
        is_number = isinstance(value, Complex) and not isinstance(value, bool)
        if is_number and is_measurement(abs(number := complex(cast(complex, value)))):
            if not isinstance(value, Real):
                return abs(number) ** 2, cmath.phase(number)
            if number.real >= 0:
                return number.real, None
        raise ReadingError(
            f"{self.identity} read {reprlib.repr(value)}. Its `read` should return one finite "
            "number: a power in W, not in dBm, or a complex amplitude in √W."
        )
