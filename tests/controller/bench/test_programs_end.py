"""However a program ends, and whichever thread has the bench, RF goes off."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mastage.controller import load_run
from support.runs import MASTAGE

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

# The wire's last word to the generator shows the state that it was left in.
PROGRAM = """
import sys, threading, time
from mastage import controller as api

config = api.load_config("paper", {"scan.points": "all"})
ready = threading.Event()

def scan():
    def progress(phase, done, total):
        if phase == "scan" and done > 1:
            ready.set()
            time.sleep(0.2)
    api.scan(config, ".", progress=progress, log_bytes=True)

def script():
    log = open("wire.log", "w", buffering=1)
    api.open_bench(config, log=lambda line: print(line, file=log)).transmit(10)
    ready.set()
    time.sleep(60)

threading.Thread(target=globals()[sys.argv[1]], daemon=True).start()
ready.wait()
print("ready", flush=True)
sys.stdin.read()
"""


def rf_commands(folder):
    log = Path(folder, "wire.log").read_text(encoding="utf-8")
    return [line for line in log.splitlines() if "transmitter >" in line and "OUTP:STAT O" in line]


@pytest.mark.parametrize("work", ["scan", "script"])
@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGTERM])
def test_work_in_another_thread_is_wound_up(work, ending, tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PROGRAM, work], cwd=tmp_path, **pipes) as program:
        assert program.stdout.readline() == b"ready\n"
        assert "ON" in rf_commands(tmp_path)[-1]
        program.send_signal(ending) if ending else program.stdin.close()
        assert (program.wait(30) == -signal.SIGTERM) == (ending == signal.SIGTERM)
    assert "OFF" in rf_commands(tmp_path)[-1]
    assert work == "script" or load_run(tmp_path).status == "interrupted"


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_terminal_counts_as_an_interrupt(flags, tmp_path):
    terminal, its_far_end = os.openpty()
    command = [*MASTAGE, "run", "--set", "sim.realtime=true", "--out", tmp_path, *flags]
    with subprocess.Popen(command, stdout=its_far_end, stderr=its_far_end) as program:
        os.close(its_far_end)
        shown = b""
        while b"zero" not in shown and select.select([terminal], [], [], 30)[0]:
            shown += os.read(terminal, 4096)
        os.close(terminal)
        program.send_signal(signal.SIGHUP)
        assert program.wait(30) == 130
    assert load_run(tmp_path).status == "interrupted"
