"""The commands that measure and keep a record."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ... import controller as api
from .options import DEFAULT, Json, Out, Settings, Source, Verbose, config_from, overrides_from
from .terminal import Terminal, progress_display, terminal
from .text import forecast_lines, run_lines

if TYPE_CHECKING:
    from ..records.run import Run


def run(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    blocks: Annotated[int, Option(help="Follow a changing channel for this many blocks.")] = 1,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would happen.")] = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Home, calibrate, scan, plan, move, transmit, measure and report."""
    with terminal(as_json) as output:
        resolved = config_from(config, settings)
        if dry_run:
            forecast = api.dry_run(resolved, blocks=blocks)
            output.show(forecast, forecast_lines(forecast))
        else:
            _measure(output, partial(api.run, resolved, out, blocks=blocks), verbose)


def calibrate(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Find the motor's stall speed, sweep below it, and fit its torque curve."""
    with terminal(as_json) as output:
        _measure(output, partial(api.calibrate, config_from(config, settings), out), verbose)


def scan(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Measure the gain along the stage into scan.csv."""
    with terminal(as_json) as output:
        _measure(output, partial(api.scan, config_from(config, settings), out), verbose)


def resume(
    folder: Annotated[Path, Argument(metavar="DIR", help="The unfinished run's folder.")],
    config: Annotated[
        str | None,
        Option("-c", "--config", help="Take the devices' addresses, and only those, from here."),
    ] = None,
    settings: Settings = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Go on with an unfinished calibration, scan or run."""
    with terminal(as_json) as output:
        addresses = config_from(config, None).devices.addresses() if config else {}
        overrides = addresses | overrides_from(settings)
        _measure(output, partial(api.resume, folder, overrides), verbose)


def _measure(output: Terminal, job: Callable[..., "Run"], verbose: bool) -> None:
    with progress_display() as progress:
        finished = job(progress=progress, log_bytes=verbose)
    output.show(finished.result, run_lines(finished))
