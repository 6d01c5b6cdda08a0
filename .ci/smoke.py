"""What an installed mastage must do with no extra and no checkout at hand."""

import json
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from mastage.controller import load_config, open_bench

MASTAGE = Path(sys.executable).with_name("mastage")


def mastage(*words: object) -> str:
    return subprocess.check_output([MASTAGE, *map(str, words)], text=True)


def try_commands(folder: Path) -> None:
    assert "track" in mastage("--help")
    assert "--blocks" in mastage("run", "--help")
    for name, *words in [("run", "-c", "paper"), ("track", "--blocks", 5)]:
        assert json.loads(mastage(name, *words, "--out", folder / name, "--json"))["simulated"]
        assert "<img" in (folder / name / "report.html").read_text(encoding="utf-8")


def try_the_live_page(folder: Path) -> None:
    with subprocess.Popen([MASTAGE, "watch", folder], stdout=subprocess.PIPE, text=True) as watch:
        try:
            url = watch.stdout.readline().strip()
            for name in ("", "page.js", "state"):
                assert build_opener(ProxyHandler({})).open(url + name).read()
        finally:
            watch.terminate()


def try_a_script_that_raises() -> None:
    wire: list[str] = []
    with suppress(ZeroDivisionError), open_bench(load_config("am2224"), log=wire.append) as bench:
        bench.home()
        for mm in (10, 20, 30):
            bench.move(mm)
            print(bench.position_mm, bench.gain_db(), bench.motor_power_w())
        bench.transmit(10)
        raise ZeroDivisionError
    switched = [line for line in wire if "transmitter >" in line and "OUTP:STAT " in line]
    assert "OUTP:STAT ON" in " ".join(switched)
    assert "OUTP:STAT OFF" in switched[-1]


with tempfile.TemporaryDirectory() as scratch:
    try_commands(Path(scratch))
    try_the_live_page(Path(scratch, "track"))
try_a_script_that_raises()
