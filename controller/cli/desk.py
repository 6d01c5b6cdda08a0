"""The commands that touch no device."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ... import controller as api
from ...configs.errors import InputError
from ..report.sentences import calibrated
from . import options
from .options import DEFAULT, Json, Out, Settings, Source, config_from
from .terminal import progress_display, terminal
from .text import fit_details, plan_lines, study_lines

STUDIES = (
    "motor, speed, array-size, positions, max-power, block, paths, physical, "
    "all, tracking, point, sweep"
)


def fit(
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV or xlsx table.")],
    config: Source = DEFAULT,
    settings: Settings = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save calibration.yaml and fit.png here.")
    ] = None,
    x_column: options.XColumn = None,
    x_unit: options.XUnit = None,
    y_column: options.YColumn = None,
    y_unit: options.YUnit = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    where: options.Where = None,
    as_json: Json = False,
) -> None:
    """Fit a table of torque or supply power against speed."""
    from ..records.summary import calibration_summary

    with terminal(as_json) as output:
        table = api.TableOptions(
            x_column, x_unit, y_column, y_unit, sheet, decimal, encoding, where=_picks(where)
        )
        result = calibration_summary(api.fit_table(config_from(config, settings), file, table, out))
        saved = f"Saved, with a plot, in {out}." if out else "`--out DIR` saves it, with a plot."
        output.show(result, [calibrated(result), *fit_details(result), saved])


def plan(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A CSV or xlsx table, or a folder of .s2p files.")
    ],
    config: Source = DEFAULT,
    settings: Settings = None,
    x_column: options.XColumn = None,
    x_unit: options.XUnit = None,
    y_column: options.YColumn = None,
    y_unit: options.YUnit = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    block: Annotated[int | None, Option(help="Of a scan with several; default: the last.")] = None,
    where: options.Where = None,
    origin_mm: Annotated[
        float | None, Option(help="The table's position that is the stage's 0.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the best position and power from a scan table."""
    with terminal(as_json) as output:
        table = api.TableOptions(
            x_column,
            x_unit,
            y_column,
            y_unit,
            sheet,
            decimal,
            encoding,
            block,
            _picks(where),
            origin_mm,
        )
        result = api.plan_table(config_from(config, settings), file, table)
        output.show(result, plan_lines(result))


def study(
    name: Annotated[str, Argument(help=STUDIES)],
    config: Source = DEFAULT,
    settings: Settings = None,
    draws: Annotated[int, Option(help="How many random channels.")] = 1000,
    seed: Annotated[int, Option(help="Of the random channels.")] = 0,
    key: Annotated[str | None, Option(help="For sweep: any numeric key.")] = None,
    values: Annotated[str | None, Option(help="For sweep: its values, with commas.")] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Reproduce the paper's figures, or sweep any key."""
    with terminal(as_json) as output:
        with progress_display() as progress:
            result = api.run_study(
                config_from(config, settings),
                name,
                draws=draws,
                seed=seed,
                out=out,
                sweep=_sweep(key, values),
                progress=lambda done, total: progress("study", done, total),
            )
        output.show(result, study_lines(result))


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run's folder.")],
    beside: Annotated[
        list[Path] | None, Option(metavar="DIR", help="Another track to compare. Repeatable.")
    ] = None,
    config: Annotated[str, Option("-c", "--config", hidden=True)] = DEFAULT,
    settings: Annotated[list[str] | None, Option("--set", hidden=True)] = None,
    as_json: Json = False,
) -> None:
    """Make report.html from a run's files, finished or not."""
    with terminal(as_json) as output:
        config_from(config, settings)  # every command takes one, but a run brings its own
        path = api.write_report(folder, beside=beside or ())
        result = {"report": str(path), "status": api.load_run(folder).status}
        output.show(result, [f"Report: {path}"])


def init(
    file: Annotated[Path, Argument(help="The config to write.")] = Path("mastage.yaml"),
    config: Source = DEFAULT,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write a commented config to start from."""
    with terminal(as_json) as output:
        path = api.write_config(config_from(config, settings), file)
        output.show({"path": str(path)}, [f"Wrote {path}. Edit it, then: mastage check -c {path}"])


def _picks(where: list[str] | None) -> dict[str, str]:
    picks: dict[str, str] = {}
    for pick in where or []:
        column, _, value = pick.rpartition("=")
        if not (column and value) or column in picks:
            raise InputError(f"`--where {pick}` should look like `--where y_mm=40`, once a column.")
        picks[column] = value
    return picks


def _sweep(key: str | None, values: str | None) -> tuple[str, list[float]] | None:
    if key is None and values is None:
        return None
    if key is None or values is None:
        raise InputError("a sweep needs both `--key` and `--values`.")
    try:
        return key, [float(value) for value in values.split(",")]
    except ValueError as error:
        raise InputError(f"`--values {values}` should look like `--values 0.1,0.2`.") from error
