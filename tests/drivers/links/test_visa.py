"""Real PyVISA with pyvisa-py, against loopback servers and pseudo-terminals."""

import re
import subprocess
import sys
import time
from contextlib import closing

import pytest

from mastage.configs.errors import InputError
from mastage.configs.instrument_profile import load_profile
from mastage.configs.loader import load_config
from mastage.drivers.clock import WallClock
from mastage.drivers.errors import LinkError, SetupError
from mastage.drivers.instruments.meters import RfSensor
from mastage.drivers.links.serial import SerialLink
from mastage.drivers.links.visa import VisaLink, open_visa_link
from support.instruments import loopback_server, plain_meter, pseudo_terminal, refusing_port


@pytest.fixture(autouse=True)
def pure_python_visa(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")


def socket_at(port, host="127.0.0.1"):
    return f"TCPIP::{host}::{port}::SOCKET"


def read_once(port):
    meter = {"profile": "scpi", "resource": socket_at(port), "timeout_s": 0.3}
    config = load_config("am2224", {"devices.rf_meter": meter})
    with closing(open_visa_link(config, "rf_meter", load_profile(config, "rf_meter"))) as link:
        return RfSensor(link, WallClock(), config, load_profile(config, "rf_meter")).read()


def test_a_users_own_server_is_read():
    with loopback_server(plain_meter) as port:
        assert read_once(port).power_w == pytest.approx(1e-6)


def test_a_late_reply_does_not_answer_the_next_query():
    def late_at_first(connection):
        readings = iter([(0.45, b"-10\n"), (0, b"-30\n")])
        for line in connection.makefile("rb"):
            other = b"Acme,Meter,1,2\n" if line == b"*IDN?\n" else b"0\n"
            delay_s, reply = next(readings) if line == b"READ?\n" else (0, other)
            time.sleep(delay_s)
            connection.sendall(reply)

    with loopback_server(late_at_first) as port:
        assert read_once(port).power_w == pytest.approx(1e-6)


def silent(connection):
    connection.makefile("rb").read()


def trickling(connection):
    while True:
        connection.sendall(b"1")
        time.sleep(0.01)


def hanging_up(connection):
    connection.recv(100)


@pytest.mark.parametrize("serve", [silent, trickling, hanging_up])
def test_a_server_that_never_answers_is_a_link_error(serve):
    with loopback_server(serve) as port, pytest.raises(LinkError, match=str(port)):
        read_once(port)


def test_a_refused_connection_says_what_to_check():
    with refusing_port() as port, pytest.raises(LinkError, match=r"refused the connection.*5025"):
        VisaLink(socket_at(port))


def test_an_instrument_has_one_user_however_it_is_spelled():
    with (
        loopback_server(plain_meter) as port,
        closing(VisaLink(socket_at(port))),
        pytest.raises(SetupError, match="busy"),
    ):
        VisaLink(f"TCPIP0::localhost::{port}::SOCKET")


def test_a_serial_instrument_keeps_half_a_line_over_a_time_out():
    with pseudo_terminal() as (far, port), closing(VisaLink(f"ASRL{port}::INSTR")) as link:
        link.write(b"READ?\n")
        assert far.read(6) == b"READ?\n"
        far.write(b"-3")
        assert link.read(0.2) == b"-3"
        far.write(b"0\n")
        assert link.read(1) == b"0\n"
        with pytest.raises(SetupError, match="busy"):
            SerialLink(port, 9600)


def test_a_missing_serial_instrument(tmp_path):
    with pytest.raises(LinkError, match="there is no port"):
        VisaLink(f"ASRL{tmp_path}/ttyUSB0::INSTR")


@pytest.mark.parametrize(
    "resource", ["COM3", "TCPIP::127.0.0.1::SOCKET", "RSNRP::0x0021::1::INSTR"]
)
def test_a_bad_resource_name_is_bad_input(resource):
    with pytest.raises(InputError, match="no VISA resource name"):
        VisaLink(resource)


WITHOUT_BUS_DRIVERS = """
import sys
sys.modules.update(dict.fromkeys(["usb", "gpib", "Gpib", "gpib_ctypes"]))
from mastage.drivers.errors import SetupError
from mastage.drivers.links.visa import VisaLink
for resource in ("USB::0x0957::0x2A18::MY1::INSTR", "GPIB::13"):
    try:
        VisaLink(resource)
    except SetupError as error:
        print(error)
"""


def test_a_missing_bus_driver_says_what_to_install():
    """In a process of its own, since pyvisa-py looks for the drivers only once."""
    told = subprocess.check_output([sys.executable, "-c", WITHOUT_BUS_DRIVERS], text=True)
    assert re.findall(r"no VISA back end.*pip install ([\w-]+)", told) == ["pyusb", "gpib-ctypes"]


def test_a_missing_back_end_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@absent")
    with refusing_port() as port, pytest.raises(SetupError, match="pip install pyvisa-py"):
        VisaLink(socket_at(port))
