"""Opening the devices that a config names, and leaving them safe."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ..configs.errors import InputError
from ..configs.instrument_profile import Profiles
from ..configs.schema import Config
from ..configs.schema.analyser_profiles import NanoVnaProfile
from ..configs.schema.devices import ROLES, Role
from .analysers.nanovna import NanoVna
from .analysers.scpi import ScpiAnalyser
from .axis import Axis
from .errors import DeviceError, LinkError, PositionLostError, StoppedError
from .instruments.generator import SignalGenerator
from .instruments.meters import RfSensor, SupplyMeter
from .interfaces import Link, PowerMeter, Receiver, Reopenable, Transmitter
from .interrupts import uninterrupted
from .links.logged import LoggedLink, WireLog
from .own_receiver import OwnReceiver
from .ports import Ports, RealPorts
from .recorders import Polling, Recorder
from .stages import stage_driver

if TYPE_CHECKING:
    from .sim.world import World

# The source comes first, because opening it switches RF off.
_OPENING_ORDER: tuple[Role, ...] = ("transmitter", "vna", "stage", "motor_meter", "rf_meter")


class Rig:
    """Some or all of a config's devices. Reopening replaces them, so look them up afresh."""

    rf_meter: PowerMeter  # or whatever stands in for it: an analyser, or the user's own receiver
    recorder: Recorder  # the same device, for readings on the move
    motor_meter: PowerMeter | None = None
    transmitter: Transmitter | None = None
    stop: StoppedError | None = None  # a person's, which holds for as long as the rig lives
    world: "World | None" = None  # the truth of a simulated rig, for scoring alone

    def __init__(
        self,
        config: Config,
        profiles: Profiles,
        roles: Collection[Role] = ROLES,
        optional: Collection[Role] = (),
        receiver: Receiver | None = None,
    ) -> None:
        """Check the devices' settings. Nothing is opened yet.

        An `optional` device that cannot be opened is left out, with a caution. A `receiver`
        takes the place of the config's `rf_meter`.
        """
        self.config, self._profiles = config, profiles
        self.identities: dict[Role, str] = {}
        self.cautions: list[str] = []
        self._optional = optional
        self.unsafe: list[str] = []  # what the last clean-up could not do
        self.has_own_receiver = receiver is not None
        self._roles = _present(config, roles, optional)
        if self.has_own_receiver and "rf_meter" in self._roles:
            self._roles.remove("rf_meter")
        self._simulated = [r for r in self._roles if config.devices.address(r) == "sim"]
        for role in self._roles:
            if role != "stage":
                _ = profiles[role]
        self.ports = self._choose_ports()
        self.clock = self.ports.clock
        self.axis = Axis(self.clock, config)
        self._log: WireLog | None = None
        self._links: dict[Role, Link] = {}
        self._rf_is_on = False
        if receiver is not None:
            self._listen_with(OwnReceiver(receiver, self.clock))
            self.identities["rf_meter"] = self.rf_meter.identity

    @property
    def simulated(self) -> bool:
        """True also of a bench that `mastage sim` serves, whose instruments say so."""
        says_so = any("simulated" in identity.lower() for identity in self.identities.values())
        return says_so or self.world is not None

    @property
    def is_open(self) -> bool:
        return len(self._links) == len(self._roles)

    @contextmanager
    def opened(self, log: WireLog | None = None) -> Iterator["Rig"]:
        """Open every device. However the block ends, RF goes off and the motor stops."""
        self._log = log
        try:
            self._open_all()
            yield self
        finally:
            self._close_all()

    def reopen(self) -> None:
        self._close_all()
        self.require_no_stop()
        self._open_all()

    def require_no_stop(self) -> None:
        if self.stop is not None:
            raise self.stop.reworded(str(self.stop))

    def meter(self, role: Role) -> PowerMeter:
        meter = self.motor_meter if role == "motor_meter" else self.rf_meter
        assert meter is not None
        return meter

    def rf_on(self) -> None:
        if self.transmitter is not None and not self._rf_is_on:
            self.transmitter.set_output(True)
            self._rf_is_on = True

    def rf_off(self) -> None:
        self._rf_is_on = False
        if self.transmitter is not None:
            self.transmitter.set_output(False)

    def make_safe(self) -> None:
        """Stop the motor, switch RF off and release the motor, each whatever the others do."""
        with uninterrupted:
            self.unsafe = []
            has_stage = "stage" in self._links
            if has_stage:
                self._guarded("the motor may still be moving", self.axis.stage.stop)
            self._guarded("RF may still be on", self._insist_on_rf_off)
            if has_stage:
                self._guarded("the motor may still be on", lambda: self.axis.stage.energize(False))

    def _guarded(self, risk: str, step: Callable[[], None]) -> None:
        try:
            step()
        except StoppedError as stop:
            self.stop = self.stop or stop
        except PositionLostError:
            pass  # news of a reboot or a switch, from a controller that has stopped all the same
        except Exception as error:  # no fault of one step may keep the next from running
            self.unsafe.append(f"{risk}: {error}")

    def _insist_on_rf_off(self) -> None:
        if self.transmitter is None:
            return
        try:
            self.rf_off()
        except DeviceError:  # a cable that was plugged in again needs a new connection
            self._close(role := self.config.devices.source_role)
            self._open(role)

    def _choose_ports(self) -> Ports:
        if self._simulated != self._roles:
            return RealPorts(self.config, self._profiles)
        from .sim.ports import SimulatedPorts

        ports = SimulatedPorts(self.config, self._profiles)
        self.world = ports.world
        return ports

    def _open_all(self) -> None:
        mixed = 0 < len(self._simulated) < len(self._roles)
        for role in list(self._roles):
            if role in self._optional:
                self._open_or_leave_out(role)
            elif not (mixed and role in self._simulated):
                self._open(role)
        if mixed:  # told last, as a real device's own fault is the likelier news
            raise InputError(mixed_bench_problem(self._simulated))

    def _open_or_leave_out(self, role: Role) -> None:
        try:
            self._open(role)
        except DeviceError as error:
            if role in self.identities:  # it was there before, so this is a fault to recover from
                raise
            self._roles.remove(role)
            self.cautions.append(f"The {role} is left out: {error}")

    def _open(self, role: Role) -> None:
        link = self.ports.connect(role)
        try:
            logged = LoggedLink(link, self.clock, role, self._log) if self._log else link
            identity = self._start_driver(role, logged)
        except BaseException:
            link.close()
            raise
        self._links[role] = link
        if self.identities.setdefault(role, identity) != identity:
            raise LinkError(f"the {role} was `{self.identities[role]}`, and is now `{identity}`.")

    def _start_driver(self, role: Role, link: Link) -> str:
        clock, config, profiles = self.clock, self.config, self._profiles
        match role:
            case "stage":
                if role in self.identities and isinstance(self.axis.stage, Reopenable):
                    self.axis.attach(self.axis.stage.reopened(link))
                else:
                    self.axis.attach(stage_driver(config)(link, clock, config))
                return self.axis.stage.identity
            case "transmitter":
                device = self.transmitter = SignalGenerator(link, clock, config, profiles[role])
            case "motor_meter":
                device = self.motor_meter = SupplyMeter(link, clock, config, profiles[role])
            case "rf_meter":
                self._listen_with(device := RfSensor(link, clock, config, profiles[role]))
            case "vna":
                if isinstance(profile := profiles[role], NanoVnaProfile):
                    device = self.transmitter = NanoVna(link, clock, config, profile)
                else:
                    device = self.transmitter = ScpiAnalyser(link, clock, config, profile)
                self._listen_with(device, device.recorder)
        self.cautions += device.cautions
        return device.identity

    def _listen_with(self, meter: PowerMeter, recorder: Recorder | None = None) -> None:
        self.rf_meter, self.recorder = meter, recorder or Polling(meter, self.clock)

    def _close_all(self) -> None:
        with uninterrupted:
            self.make_safe()
            for role in list(self._links):
                self._close(role)

    def _close(self, role: Role) -> None:
        if link := self._links.pop(role, None):
            with suppress(DeviceError, OSError):
                if role == "stage":
                    self.axis.stage.close()
                elif role == "vna" and isinstance(self.transmitter, NanoVna):
                    self.transmitter.close()
            with suppress(DeviceError, OSError):
                link.close()


def _present(config: Config, roles: Collection[Role], optional: Collection[Role]) -> list[Role]:
    """In opening order. An optional device is there only if it is as real as the stage."""
    address = config.devices.address
    return [
        role
        for role in _OPENING_ORDER
        if role in roles
        and address(role)
        and (role not in optional or (address(role) == "sim") == (address("stage") == "sim"))
    ]


def mixed_bench_problem(simulated: Collection[str]) -> str:
    return (
        f"the bench mixes real devices with simulated ones ({', '.join(simulated)}), which cannot "
        "see each other. Give those an address under `devices`, or set the motor meter or the "
        "transmitter to null if you have none."
    )
