"""What a Tic can tell before anything moves."""

from ...interfaces import Survey
from .health import FORWARD_LIMIT, REVERSE_LIMIT, Health
from .port import Port
from .setup import INVERTING, Setup

CURRENT_CODE = 0x4A


def survey(port: Port, setup: Setup, health: Health) -> Survey:
    home = bool(health.flags & REVERSE_LIMIT)
    limit = bool(health.flags & FORWARD_LIMIT) if setup.forward_limit_pins else None
    sense = "inverted" if setup.inverted & 1 else "not inverted"
    problems, advice = [], []
    if home and limit:
        problems.append(
            "The home and limit switches both read closed. Check their wires, and in the Tic "
            'Control Center that only a normally closed switch is "active high".'
        )
    if port.read(CURRENT_CODE, "B") != (setup.current_code,):
        advice.append(
            "Another program has left a current limit that differs from the stored one. It holds "
            "until the Tic restarts, and a calibration holds only for the current it was made at."
        )
    direction = f"in reverse, with the motor {sense}; {INVERTING} turns it round"
    return Survey(home, limit, direction, tuple(problems), tuple(advice))
