"""Results as lines for people."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..report.sentences import STAYING, calibrated, comparison, outcome, scan_cost, track_details

if TYPE_CHECKING:
    from ..records.run import Run

Result = Mapping[str, Any]
MOST_POSITIONS_LISTED = 20


def marked(result: Result, sentence: str) -> str:
    return f"{sentence} (simulated)" if result["simulated"] else sentence


def columns(rows: Sequence[Sequence[str]], align: str = "<") -> Iterator[str]:
    """The first column flush left, and the others as asked."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        padded = [f"{cell:{align}{width}}" for cell, width in zip(cells, widths[1:], strict=True)]
        yield "  ".join([" ", name.ljust(widths[0]), *padded]).rstrip()


def run_lines(run: "Run") -> Iterator[str]:
    result = run.result
    yield marked(result, outcome(run))
    if run.manifest.command == "calibrate":
        yield from fit_details(result)
    if run.manifest.command == "run":
        yield from _block_details(result)
    if run.manifest.command == "track":
        yield from track_details(result)
    if result["recoveries"]:
        yield f"Recovered from {len(result['recoveries'])} fault(s); the report lists them."
    yield f"Report: {run.folder / 'report.html'}"


def fit_details(result: Result) -> Iterator[str]:
    yield from columns(
        [
            (
                name,
                f"{p['value']:.4g}",
                f"± {p['stderr']:.2g}",
                "" if p["determined"] else "not determined",
            )
            for name, p in result["parameters"].items()
        ]
    )
    yield from result["notes"]


def plan_lines(plan: Result) -> Iterator[str]:
    stay = plan["efficiency_stay"]
    yield (
        f"Go to {plan['position_mm']:.2f} mm (step {plan['step']}) in {plan['move_s'] * 1e3:.1f} ms"
        f" at up to {plan['speed_m_s']:.3g} m/s, and send {plan['power_dbm']:.2f} dBm."
    )
    yield f"That gives {plan['efficiency']:.4f} bit/Hz/J; " + (
        "the start was not scanned." if stay is None else f"staying put gives {stay:.4f}."
    )
    yield from filter(None, [plan["note"]])


def forecast_lines(forecast: Result) -> Iterator[str]:
    strokes, top_rad_s = forecast["calibration_strokes"], forecast["max_speed_rad_s"]
    yield marked(forecast, "A dry run: no device is opened.")
    yield from columns(
        [
            ("calibrate", f"about {strokes} strokes" if strokes else "from the saved calibration"),
            _looking(forecast),
            ("probe", f"{forecast['probe_power_dbm']:g} dBm"),
            ("move", f"from {forecast['start_mm']:.1f} mm, at up to {top_rad_s:.3g} rad/s"),
            ("transmit", f"at most {forecast['max_power_dbm']:g} dBm"),
            ("receive", f"at most {forecast['max_received_dbm']:g} dBm, to spare the sensor"),
            ("duration", f"about {forecast['duration_s']:.0f} s"),
        ]
    )


def study_lines(result: Result) -> Iterator[str]:
    yield f"Simulated over {result['draws']:,} channels, with seed {result['seed']}."
    if result["study"] == "point":
        schemes = result["schemes"].items()
        yield from columns(
            [(name, f"{s['mean']:.4f} ± {s['stderr']:.4f} bit/Hz/J") for name, s in schemes]
        )
    yield from filter(None, [result.get("note")])
    payoff = result.get("figures", {}).get("physical", result)
    for name, block_s in payoff.get("pays_from_s", {}).items():
        when = "at no block length tried" if block_s is None else f"from blocks of {block_s:g} s"
        terms = (
            "With the looking counted" if result["study"] == "tracking" else "On the physical motor"
        )
        yield f"{terms}, `{name}` beats staying put {when}."
    yield from (f"Wrote {path}" for path in result.get("files", []))


def _looking(forecast: Result) -> tuple[str, str]:
    if "policy" in forecast:
        return "look", f"once in every block, and wherever the policy `{forecast['policy']}` asks"
    spots = [f"{mm:.1f}" for mm in forecast["scan_positions_mm"]]
    if len(spots) > MOST_POSITIONS_LISTED:
        spots = [*spots[:3], "...", spots[-1]]
    return "scan", f"{', '.join(spots)} mm; at most {forecast['most_rf_readings']} readings"


def _block_details(result: Result) -> Iterator[str]:
    is_one_of_many = result["blocks"]["count"] > 1
    heading = ("Last block" if is_one_of_many else "", "planned", "got", "source")
    yield scan_cost(result)
    yield ""
    yield from columns([heading, *comparison(result)], ">")
    yield ""
    yield from filter(None, [is_one_of_many and STAYING, result["plan"]["note"]])
    yield calibrated(result["calibration"])
    if truth := result.get("truth"):
        yield (
            f"The simulator's truth: {truth['efficiency']:.4f} bit/Hz/J, of a best possible "
            f"{truth['best_efficiency']:.4f}."
        )
