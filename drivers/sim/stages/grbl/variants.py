"""How the firmwares of GRBL's family differ, after their sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Variant:
    greeting: str
    build: str  # its answer to `$I`
    settings: Mapping[int, float] = field(default_factory=dict)  # where they are not GRBL's
    homing_lock: int = 0b1  # the bits of `$22` that make it start in Alarm
    hold_cancels_jog: bool = True
    sits_out_idle_delay: bool = False


GRBL = Variant(
    "Grbl 1.1h ['$' for help]",
    "[VER:1.1h.20190830:]\r\n[OPT:V{homing},15,128]",
    sits_out_idle_delay=True,
)
GRBLHAL = Variant(
    "GrblHAL 1.1f ['$' or '$HELP' for help]",
    "[VER:1.1f.20260817:]\r\n[OPT:VNML+{homing},100,1024,3,0]\r\n[FIRMWARE:grblHAL]",
    {10: 511, 37: 0, 384: 0},
    homing_lock=0b101,
    hold_cancels_jog=False,
)
FLUIDNC = Variant(
    "Grbl 3.9 [FluidNC v3.9.9 (wifi) '$' for help]",
    "[VER:3.9 FluidNC v3.9.9:]\r\n[OPT:PHS]\r\n[MSG:Machine: Stage]",
)
GRBL_ESP32 = Variant("Grbl 1.3a ['$' for help]", "[VER:1.3a.20211103:]\r\n[OPT:PHSW]")
VARIANTS = {"grbl": GRBL, "grblhal": GRBLHAL, "fluidnc": FLUIDNC, "grbl_esp32": GRBL_ESP32}
