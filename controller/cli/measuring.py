"""The commands that measure and keep a record."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ... import controller as api
from .options import DEFAULT, Json, Out, Settings, Source, Verbose, config_from, overrides_from
from .terminal import Terminal, progress_display, terminal
from .text import forecast_lines, run_lines
from .watching import Live, live_page

if TYPE_CHECKING:
    from ..records.run import Run

DryRun = Annotated[bool, Option("--dry-run", help="Only show what would happen.")]


def run(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    blocks: Annotated[int, Option(help="Follow a changing channel for this many blocks.")] = 1,
    dry_run: DryRun = False,
    live: Live = False,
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
            _measure(output, partial(api.run, resolved, blocks=blocks), out, live, verbose)


def track(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    blocks: Annotated[int, Option(help="How many to serve.")] = 100,
    policy: Annotated[str, Option(help="adaptive, fixed or scan.")] = "adaptive",
    dry_run: DryRun = False,
    live: Live = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Serve blocks back to back, and move only where that pays for the looking."""
    with terminal(as_json) as output:
        resolved = config_from(config, settings)
        if dry_run:
            forecast = api.dry_run(resolved, blocks=blocks, policy=policy)
            output.show(forecast, forecast_lines(forecast))
        else:
            job = partial(api.track, resolved, blocks=blocks, policy=policy)
            _measure(output, job, out, live, verbose)


def calibrate(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    live: Live = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Find the motor's stall speed, sweep below it, and fit its torque curve."""
    with terminal(as_json) as output:
        _measure(output, partial(api.calibrate, config_from(config, settings)), out, live, verbose)


def scan(
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Out = None,
    live: Live = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Measure the gain along the stage into scan.csv."""
    with terminal(as_json) as output:
        _measure(output, partial(api.scan, config_from(config, settings)), out, live, verbose)


def resume(
    folder: Annotated[Path, Argument(metavar="DIR", help="The unfinished run's folder.")],
    config: Annotated[
        str | None,
        Option("-c", "--config", help="Take the devices' addresses, and only those, from here."),
    ] = None,
    settings: Settings = None,
    live: Live = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Go on with an unfinished calibration, scan, run or track."""
    with terminal(as_json) as output:
        addresses = config_from(config, None).devices.addresses() if config else {}
        overrides = addresses | overrides_from(settings)
        _measure(output, partial(api.resume, overrides=overrides), folder, live, verbose)


def _measure(
    output: Terminal, job: "partial[Run]", out: Path | None, live: bool, verbose: bool
) -> None:
    with live_page(live, out, job.func.__name__) as folder, progress_display() as progress:
        finished = job(folder, progress=progress, log_bytes=verbose)
    output.show(finished.result, run_lines(finished))
