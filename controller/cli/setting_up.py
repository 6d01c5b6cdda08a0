"""The commands for setting a bench up, one device or action at a time."""

from contextlib import suppress
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ... import controller as api
from ...configs.errors import InputError
from ...drivers.interrupts import interruptible
from ..report.sentences import was_read
from .options import DEFAULT, Json, Out, Settings, Source, Verbose, config_from
from .terminal import BAD_INPUT, DEVICE_FAULT, Terminal, aside, terminal
from .text import columns, marked


def devices(
    network: Annotated[bool, Option("--network", help="Also search the local network.")] = False,
    config: Source = DEFAULT,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List serial ports and VISA resources, with their identities."""
    from ...drivers.links.discovery import unsearchable_buses

    with terminal(as_json) as output:
        config_from(config, settings)
        found = api.list_devices(network=network)
        lines = columns([(device.kind, device.address, device.identity) for device in found])
        result = {"devices": [each._asdict() for each in found], "warnings": unsearchable_buses()}
        output.show(result, lines if found else ["No serial port or VISA resource was found."])


def check(
    config: Source = DEFAULT,
    settings: Settings = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Try every device, and list all problems with their remedies. Nothing moves."""
    with terminal(as_json) as output:
        findings = api.check_bench(config_from(config, settings), log=aside if verbose else None)
        verdicts = {finding.verdict for finding in findings}
        result = {"ok": verdicts == {"ok"}, "findings": [f._asdict() for f in findings]}
        rows = [
            ("", "", line) if index else (subject, verdict, line)
            for subject, verdict, detail in findings
            for index, line in enumerate(detail.split("\n"))
        ]
        output.show(result, columns(rows))
    if not result["ok"]:
        raise typer.Exit(DEVICE_FAULT if "device fault" in verdicts else BAD_INPUT)


def read(
    device: Annotated[str, Argument(help="motor_meter, rf_meter or vna.")],
    config: Source = DEFAULT,
    settings: Settings = None,
    zero: Annotated[bool, Option("--zero", help="Zero the sensor first. RF must be off.")] = False,
    out: Out = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Take one reading, opening that meter alone."""
    with terminal(as_json) as output:
        resolved, log = config_from(config, settings), aside if verbose else None
        result = api.read_power(resolved, device, out, zero=zero, log=log)
        output.show(result, [marked(result, was_read(result))])


def home(
    config: Source = DEFAULT,
    settings: Settings = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Find the home switch, and go to position 0."""
    with terminal(as_json) as output:
        _arrived(output, api.home(config_from(config, settings), log=aside if verbose else None))


def move(
    position_mm: Annotated[float, Argument(metavar="MM", help="From position 0.")],
    config: Source = DEFAULT,
    settings: Settings = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Home, and go to the step nearest a position."""
    with terminal(as_json) as output:
        resolved = config_from(config, settings)
        _arrived(output, api.move(resolved, position_mm, log=aside if verbose else None))


def sim(
    config: Source = DEFAULT,
    settings: Settings = None,
    firmware: Annotated[
        bool, Option("--firmware", help="Run the real firmware on simavr.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Serve the simulated bench, and print a config that connects to it."""
    import yaml

    with terminal(as_json) as output, suppress(KeyboardInterrupt), interruptible():
        resolved = config_from(config, [*(settings or []), *["sim.firmware=true"] * firmware])
        with api.BenchServer(resolved) as server:
            aside("Serving the simulated bench until Ctrl-C. Save this config, and pass it to -c.")
            client_config = server.client_config
            output.show(
                client_config, [] if as_json else [yaml.safe_dump(client_config, sort_keys=False)]
            )
            server.serve_forever()


def flash(
    port: Annotated[str | None, Option(help="Default: the config's devices.stage.port.")] = None,
    board: Annotated[str, Option(help="uno, nano or nano-old.")] = "uno",
    config: Source = DEFAULT,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write our firmware to an Arduino Uno or Nano, with avrdude."""
    with terminal(as_json) as output:
        if (port := port or config_from(config, settings).devices.stage.port) == "sim":
            raise InputError("name the board's port with `--port`; `mastage devices` lists them.")
        api.flash(port, board)
        output.show({"port": port, "board": board}, [f"The firmware is on the {board} at {port}."])


def _arrived(output: Terminal, result: dict[str, Any]) -> None:
    sentence = f"The antenna is at {result['position_mm']:.2f} mm, step {result['step']}."
    output.show(result, [marked(result, sentence)])
