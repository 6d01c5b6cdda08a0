"""The `mastage` command. Heavy imports wait until a command needs them."""

import io
import sys
from typing import Annotated

import typer

from . import desk, measuring, setting_up, watching

app = typer.Typer(
    name="mastage",
    help="Calibrate a stepper-driven antenna stage, and find its most efficient position.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    *(measuring.run, measuring.track, measuring.calibrate, measuring.scan, measuring.resume),
    watching.watch,
    *(desk.fit, desk.plan, desk.study, desk.report, desk.init),
    *(
        setting_up.devices,
        setting_up.check,
        setting_up.read,
        setting_up.home,
        setting_up.sim,
        setting_up.flash,
    ),
):
    app.command()(_command)
# So that `move -5` is heard as a position, and refused as one.
app.command(context_settings={"ignore_unknown_options": True})(setting_up.move)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"mastage {version('mastage')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks ω and λ
    app()
