"""Run mastage, its tests or its linters from a clone. The first use sets up `.venv`.

python dev.py run -c paper      any mastage command
python dev.py test [ARGS]       pytest
python dev.py lint              ruff, pyright and import-linter
"""

import hashlib
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
LINTERS = [
    [PYTHON, "-m", "ruff", "check"],
    [PYTHON, "-m", "ruff", "format", "--check"],
    [PYTHON, "-m", "pyright", "--pythonpath", PYTHON],
    [str(SCRIPTS / "lint-imports")],
]


def install(extra: str) -> None:
    """Once for each extra, and again when the requirements change or the clone has moved."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Setting up {VENV}, which takes a minute.", file=sys.stderr)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for step in (
        [sys.executable, "-m", "venv", str(VENV)],
        [*pip, "--editable", f".[{extra}]" if extra else "."],
    ):
        if subprocess.call(step, cwd=ROOT, stdout=sys.stderr):
            sys.exit(f"error: `{' '.join(step)}` failed, for the reason above.")
    stamp.write_text(wanted, encoding="ascii")


def hand_over(command: list[str]) -> int:
    """Become the command, so that Ctrl-C and SIGTERM reach it, and it alone."""
    if os.name != "nt":
        os.execv(command[0], command)
    with subprocess.Popen(command) as child:
        while child.poll() is None:
            with suppress(KeyboardInterrupt):  # the child got it too, and is making the bench safe
                child.wait()
    return child.returncode


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: mastage needs Python 3.11 or later.")
    if arguments[:1] == ["lint"]:
        install("test,lint")
        return max(subprocess.call(linter, cwd=ROOT) for linter in LINTERS)
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # every core has a worker already
        return hand_over([str(SCRIPTS / "pytest"), "-n=auto", "--dist=worksteal", *arguments[1:]])
    install("")
    return hand_over([str(SCRIPTS / "mastage"), *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
