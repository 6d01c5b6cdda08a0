"""Flashing, against a stand-in for avrdude and against avrdude with a stand-in bootloader."""

import os
import select
import shutil
import sys
import threading
from contextlib import closing

import pytest
from serial import Serial

from mastage.configs.errors import InputError
from mastage.drivers.errors import DeviceError, SetupError
from mastage.drivers.links.serial import SerialLink
from mastage.drivers.stages.board.flash import flash
from mastage.firmware import IMAGE
from support.instruments import pseudo_terminal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins need POSIX")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(script):
        program = tmp_path / "avrdude"
        program.write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
        program.chmod(0o755)

    return install


@pytest.mark.parametrize(("board", "baud"), [("uno", 115200), ("nano-old", 57600)])
def test_each_bootloader_gets_its_own_speed(stand_in, tmp_path, board, baud):
    stand_in(f'echo "$@" > {tmp_path}/arguments')
    flash("COM3", board)
    assert f"-P COM3 -b {baud} " in (tmp_path / "arguments").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("output", "advice"),
    [
        ("cannot open port /dev/x: No such file or directory", "mastage devices"),
        ("cannot open port /dev/x: Permission denied", "dialout"),
        ("attempt 10 of 10: not in sync: resp=0x00", "nano-old"),
        ("something new", "It said: something new"),
    ],
)
def test_a_failure_is_explained(stand_in, output, advice):
    stand_in(f"echo '{output}' >&2; exit 1")
    with pytest.raises(DeviceError, match=advice):
        flash("COM3", "uno")


def test_a_silent_old_bootloader_is_not_told_to_try_itself(stand_in):
    stand_in("echo 'attempt 2 of 2: not in sync: resp=0x00' >&2; exit 1")
    with pytest.raises(DeviceError, match=r"Unplug.*watchdog.*`--board nano`"):
        flash("COM3", "nano-old")


@pytest.mark.parametrize(
    "hold", [lambda port: SerialLink(port, 9600), lambda port: Serial(port, exclusive=True)]
)
def test_a_port_that_is_in_use_is_not_flashed(stand_in, tmp_path, hold):
    stand_in(f"echo > {tmp_path}/ran")
    with pseudo_terminal() as (_, port):
        with closing(hold(port)), pytest.raises(SetupError, match="busy"):
            flash(port)
        assert not (tmp_path / "ran").exists()
        flash(port)
        SerialLink(port, 9600).close()


def test_a_missing_avrdude_says_how_to_get_it(stand_in):
    with pytest.raises(DeviceError, match="apt install avrdude"):
        flash("COM3", "uno")


@pytest.mark.parametrize(
    ("port", "board", "words"),
    [("COM3", "nanno", "Did you mean `nano`"), ("sim", "uno", "port"), ("loop://", "uno", "port")],
)
def test_bad_input_never_reaches_avrdude(stand_in, port, board, words):
    with pytest.raises(InputError, match=words):
        flash(port, board)


def serve_bootloader(terminal, memory, finished):
    """The part of STK500 version 1 that an Uno's bootloader speaks."""

    def take(size):
        data = b""
        while len(data) < size and not finished.is_set():
            if select.select([terminal], [], [], 0.05)[0]:
                data += os.read(terminal, size - len(data))
        return data

    address = 0
    while command := take(1):
        given = take(
            {b"A": 1, b"B": 20, b"E": 5, b"U": 2, b"V": 4, b"d": 3, b"t": 3}.get(command, 0)
        )
        reply, size = {b"A": b"\x04", b"V": b"\0", b"u": b"\x1e\x95\x0f"}.get(command, b""), 0
        if command in b"dt":
            size = int.from_bytes(given[:2], "big")
        if command == b"U":
            address = 2 * int.from_bytes(given, "little")
        elif command == b"d":
            memory[address : address + size] = take(size)
        elif command == b"t":
            reply = bytes(memory[address : address + size])
        take(1)
        os.write(terminal, b"\x14" + reply + b"\x10")


@pytest.mark.skipif(not shutil.which("avrdude"), reason="avrdude is not installed")
def test_avrdude_writes_the_shipped_image():
    terminal, port = os.openpty()
    memory, finished = bytearray(b"\xff" * 32768), threading.Event()
    bootloader = threading.Thread(target=serve_bootloader, args=(terminal, memory, finished))
    bootloader.start()
    try:
        flash(os.ttyname(port), "uno")
    finally:
        finished.set()
        bootloader.join()
        os.close(terminal)
        os.close(port)
    records = [bytes.fromhex(line[1:]) for line in IMAGE.read_text(encoding="ascii").split()]
    image = b"".join(record[4:-1] for record in records)
    assert len(image) > 4000
    assert memory.startswith(image)
