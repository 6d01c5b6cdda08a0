"""The live page: `watch`, and `--live` on the measuring commands."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...drivers.interrupts import interruptible
from .options import DEFAULT, Json, config_from
from .terminal import aside, terminal

Live = Annotated[bool, Option("--live", help="Serve a page that follows the run.")]


def watch(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run's folder.")],
    port: Annotated[int, Option(help="On 127.0.0.1. Default: a free one.", show_default=False)] = 0,
    config: Annotated[str, Option("-c", "--config", hidden=True)] = DEFAULT,
    settings: Annotated[list[str] | None, Option("--set", hidden=True)] = None,
    as_json: Json = False,
) -> None:
    """Serve a page that follows a run as it goes, until Ctrl-C."""
    from ..records.manifest import run_folder
    from ..watch.server import WatchServer

    with terminal(as_json) as output, suppress(KeyboardInterrupt), interruptible():
        config_from(config, settings)  # every command takes one, but a run brings its own
        with WatchServer(run_folder(folder), port) as server:
            output.show({"url": server.url}, [server.url])
            server.serve_forever()


@contextmanager
def live_page(live: bool, out: Path | None, command: str) -> Iterator[Path | None]:
    """Gives the folder to record in. A page needs it by name before the run begins."""
    if not live:
        yield out
        return
    from ...configs.paths import user_path
    from ..records.files import new_folder
    from ..watch.beside import served_beside

    folder = user_path(out) if out else new_folder(None, command, ())
    try:
        with served_beside(folder.parent if folder.is_file() else folder) as url:
            aside(f"Watch it at {url}" if url else "warning: the live page could not be served.")
            yield folder
    finally:
        if out is None:
            with suppress(OSError):
                folder.rmdir()  # only if the run never began
