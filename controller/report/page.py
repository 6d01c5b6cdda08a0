"""`report.html`: one offline page that says what a run did, finished or not."""

from collections.abc import Sequence
from pathlib import Path

from ...calibration.drawing import own_style
from ...configs.errors import InputError
from ...configs.starter import commented
from ..records.files import replace_file
from ..records.record import REPORT_FILE
from ..records.rows import BlockRow
from ..records.run import Run, load_run
from ..records.summary import blocks_summary
from .sentences import STAYING, comparison, outcome, scan_cost
from .tracked import track_tables

TEMPLATE = Path(__file__).with_name("report.html")


def write_report(folder: str | Path, *, beside: Sequence[str | Path] = ()) -> Path:
    """Make a run's report afresh, and return its path. A `track` may have rivals `beside` it."""
    folders = [beside] if isinstance(beside, str | Path) else beside
    run, rivals = load_run(folder), [load_run(other) for other in folders]
    try:
        return render_into_folder(run, rivals)
    except OSError as error:
        raise InputError(f"cannot write to {run.folder}: {error.strerror}.") from error


def render_into_folder(run: Run, beside: Sequence[Run] = ()) -> Path:
    from jinja2 import Environment, StrictUndefined

    tracked = track_tables(run, beside)
    with own_style():
        from .figures import draw_figures

        figures = draw_figures(run)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    summary = blocks_summary(run.blocks)
    page = environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(
        run=run,
        manifest=run.manifest,
        outcome=outcome(run),
        summary=summary,
        comparison=comparison(summary) if summary else [],
        scan_cost=scan_cost(summary) if summary else "",
        staying=STAYING,
        energy=_energy_parts_j(run.blocks[-1]) if run.blocks else {},
        tracked=tracked,
        figures=figures,
        config=commented(run.config).partition("\n\n")[2],
    )
    replace_file(path := run.folder / REPORT_FILE, page)
    return path


def _energy_parts_j(block: BlockRow) -> dict[str, float]:
    return {
        "Static power": block.static_j,
        "Transmitting": block.transmit_j,
        "Moving": block.move_j,
        "Holding the motor": block.holding_j,
    }
