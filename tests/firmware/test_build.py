import re
import shutil
import subprocess
from pathlib import Path

import pytest

from mastage.firmware.chip import Chip, HarnessError
from support import toolchain

FIRMWARE = Path(__file__).parents[2] / "firmware"


@pytest.fixture
def source(tmp_path):
    toolchain.require_toolchain()
    leave_out = shutil.ignore_patterns("build", "__pycache__")
    return shutil.copytree(FIRMWARE, tmp_path / "firmware", ignore=leave_out)


def run(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_the_shipped_image_is_what_the_source_builds(source):
    result = run("make", "-C", source, "check")
    assert result.returncode == 0, result.stdout


def test_the_check_notices_a_changed_source(source):
    edit(source / "protocol.h", "PROTOCOL_VERSION 1", "PROTOCOL_VERSION 2")
    result = run("make", "-C", source, "check")
    assert result.returncode != 0
    assert "not what the source builds" in result.stdout


def test_no_library_routine_uses_the_heap_or_the_step_interrupts_registers(source):
    run("make", "-C", source, "check")
    listing = run("avr-objdump", "-d", source / "build/mastage.elf").stdout
    routines = dict(re.findall(r"^\w+ <(\w[\w.]*)>:\n(.*?)\n\n", listing + "\n", re.M | re.S))
    assembly = (source / "avr/interrupts.S").read_text(encoding="utf-8")
    ours = {*re.findall(r"^(\w+):", assembly, re.M), "__vector_11"}
    users = {name for name, code in routines.items() if re.search(r"\br([2-9]|1[0-7])\b", code)}
    assert "__vector_11" in users
    assert users <= ours | {"__do_copy_data"}  # which runs before any interrupt
    assert "malloc" not in routines


def test_the_logic_survives_fuzzing_under_sanitizers(source):
    result = run("make", "-C", source, "fuzz", "ROUNDS=20000")
    assert result.returncode == 0, result.stdout
    assert re.search(r"20000 rounds passed; \d{4} wild moves", result.stdout)


def test_the_fuzzer_notices_a_parser_that_skips_the_crc(source):
    edit(source / "frame.c", " || reader->crc != CRC_RESIDUE", "")
    assert "not true" in run("make", "-C", source, "fuzz", "ROUNDS=5000").stdout


def test_a_missing_image_is_named(tmp_path):
    toolchain.require_toolchain()
    with pytest.raises(HarnessError, match=r"absent\.hex"):
        Chip(tmp_path / "absent.hex")


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_without_a_toolchain_tests_skip_but_never_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setattr(toolchain, "_lacking", lambda: "no avr-gcc")
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match="no avr-gcc") as raised:
        toolchain.require_toolchain()
    assert raised.type is outcome.Exception
