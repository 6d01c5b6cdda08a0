"""`report.html`: one offline page that says what a run did, finished or not."""

from pathlib import Path
from typing import Any

from ...calibration.drawing import own_style
from ...configs.errors import InputError
from ...configs.starter import commented
from ..records.files import replace_file
from ..records.record import REPORT_FILE
from ..records.rows import BlockRow
from ..records.run import Run, load_run
from ..records.summary import blocks_summary
from .sentences import STAYING, comparison, outcome, scan_cost

TEMPLATE = Path(__file__).with_name("report.html")


def write_report(folder: str | Path) -> Path:
    """Make a run's report afresh from its files, and return its path."""
    run = load_run(folder)
    try:
        return render_into_folder(run)
    except OSError as error:
        raise InputError(f"cannot write to {run.folder}: {error.strerror}.") from error


def render_into_folder(run: Run) -> Path:
    from jinja2 import Environment, StrictUndefined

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
        energy=_energy_shares(run.blocks[-1]) if run.blocks else [],
        figures=figures,
        config=commented(run.config).partition("\n\n")[2],
    )
    replace_file(path := run.folder / REPORT_FILE, page)
    return path


def _energy_shares(block: BlockRow) -> list[dict[str, Any]]:
    parts_j = {
        "Static power": block.static_j,
        "Transmitting": block.transmit_j,
        "Moving": block.move_j,
        "Holding the motor": block.holding_j,
    }
    return [
        {"name": name, "joules": joules, "percent": 100 * joules / block.energy_j}
        for name, joules in parts_j.items()
    ]
