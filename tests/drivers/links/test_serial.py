"""Real pyserial, against pseudo-terminals and loopback servers."""

import errno
import os
import subprocess
import sys
from contextlib import closing

import pytest
import serial

from mastage.drivers.errors import LinkError, SetupError
from mastage.drivers.links.serial import SerialLink
from support.instruments import loopback_server, plain_meter, pseudo_terminal, refusing_port


def test_bytes_pass_unchanged_both_ways():
    with pseudo_terminal() as (far, port), closing(SerialLink(port, 115200)) as link:
        assert link.read(0) == link.read(0.02) == b""
        link.write(bytes(range(256)))
        assert far.read(256) == bytes(range(256))
        far.write(b"\x00\r\n\x11\xff")
        assert link.read(2) == b"\x00\r\n\x11\xff"


def test_reading_never_sets_the_port_up_afresh(mocker):
    with pseudo_terminal() as (far, port), closing(SerialLink(port, 250_000)) as link:
        set_up = mocker.spy(serial.Serial, "_reconfigure_port")
        assert link.read(0.011) == link.read(0.002) == b""
        far.write(b"late")
        assert link.read(2) == b"late"
    set_up.assert_not_called()


def test_clearing_drops_all_that_has_arrived_and_the_line_goes_on():
    with pseudo_terminal() as (far, port), closing(SerialLink(port, 9600)) as link:
        far.write(b"stale" * 1000)  # more than one read takes
        link.clear()
        far.write(b"fresh")
        assert link.read(2) == b"fresh"


def test_a_url_works_as_a_port():
    with (
        loopback_server(plain_meter) as port,
        closing(SerialLink(f"socket://127.0.0.1:{port}", 9600)) as link,
    ):
        link.write(b"READ?\n")
        assert link.read(2) == b"-30\n"


def test_an_unplugged_port_is_a_link_error():
    with pseudo_terminal() as (far, port), closing(SerialLink(port, 9600)) as link:
        far.close()
        with pytest.raises(LinkError, match="lost the port"):
            link.read(0.1)
        with pytest.raises(LinkError, match="lost the port"):
            link.write(b"?")
        with pytest.raises(LinkError, match="lost the port"):
            link.clear()


def test_a_port_has_one_user_under_any_name(tmp_path):
    with pseudo_terminal() as (_, port):
        (tmp_path / "by-id").symlink_to(port)
        with closing(SerialLink(port, 9600)), pytest.raises(SetupError, match="another mastage"):
            SerialLink(str(tmp_path / "by-id"), 9600)
        SerialLink(port, 9600).close()


def test_a_killed_run_frees_its_port():
    hold = "import sys; from mastage.drivers.links.serial import SerialLink as S; "
    hold += "link = S(sys.argv[1], 9600); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with pseudo_terminal() as (_, port):
        with subprocess.Popen([sys.executable, "-c", hold, port], **pipes) as other:
            other.stdout.readline()
            with pytest.raises(SetupError, match="busy"):
                SerialLink(port, 9600)
            other.kill()
        SerialLink(port, 9600).close()


def test_a_port_that_another_program_holds_is_busy():
    with pseudo_terminal() as (_, port):
        with serial.Serial(port, exclusive=True), pytest.raises(SetupError, match="Close the"):
            SerialLink(port, 9600)
        SerialLink(port, 9600).close()


def test_ports_that_cannot_be_opened(tmp_path):
    with pytest.raises(LinkError, match=r"there is no port.*mastage devices"):
        SerialLink(str(tmp_path / "ttyACM0"), 9600)
    with refusing_port() as port, pytest.raises(LinkError, match="refused the connection"):
        SerialLink(f"socket://127.0.0.1:{port}", 9600)
    with pytest.raises(LinkError, match="cannot open"):
        SerialLink("nonsense://", 9600)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((errno.EACCES, os.strerror(errno.EACCES)), "no permission.*dialout"),
        (("could not open port 'COM3': PermissionError(13, 'Access is denied.')",), "is busy"),
    ],
)
def test_refusals_that_root_on_linux_never_meets(mocker, arguments, message):
    mocker.patch("serial.serial_for_url", side_effect=serial.SerialException(*arguments))
    with pytest.raises(SetupError, match=message):
        SerialLink("COM3", 9600)
