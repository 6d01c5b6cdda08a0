"""What pyvisa-py lacks beside a maker's VISA, done on the socket or USB device beneath it."""

import select
import socket
import sys
import time
from typing import Any

from pyvisa.resources import MessageBasedResource

CHUNK_BYTES = 1 << 16
FROM_INTERFACE = 0xA1  # the type of a USB class request that is answered
INITIATE_CLEAR, CHECK_CLEAR_STATUS = 5, 6
SUCCESS, PENDING = 1, 2
CLEAR_POLLS, CLEAR_POLL_S = 100, 0.01


def connected_socket(resource: MessageBasedResource) -> socket.socket | None:
    """pyvisa-py reports a refused connection as open, and leaves Nagle's algorithm on.

    That holds a query back for 40 ms whenever it follows a command.
    """
    connection = _interface(resource)
    if not isinstance(connection, socket.socket):
        return None
    if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise OSError(code, "no connection")
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def receive(connection: socket.socket, timeout_s: float) -> bytes:
    """pyvisa-py's own read drops half a line on a time-out, and takes a hang-up for silence."""
    if not select.select([connection], [], [], timeout_s)[0]:
        return b""
    if data := connection.recv(CHUNK_BYTES):
        return data
    raise ConnectionResetError("it closed the connection")


def clear(resource: MessageBasedResource) -> None:
    """A device clear. pyvisa-py has none for USB."""
    usbtmc = sys.modules.get("pyvisa_py.protocols.usbtmc")  # absent without pyusb
    if usbtmc and isinstance(instrument := _interface(resource), usbtmc.USBTMC):
        _clear_usb(instrument)
    else:
        resource.clear()


def _clear_usb(instrument: Any) -> None:
    """USBTMC 1.0, sections 4.2.1.6 and 4.2.1.7."""
    device, inbound = instrument.usb_dev, instrument.usb_recv_ep

    def request(code: int, length: int) -> bytes:
        number = instrument.usb_intf.bInterfaceNumber
        return device.ctrl_transfer(FROM_INTERFACE, code, 0, number, length, instrument.timeout)

    if request(INITIATE_CLEAR, 1)[0] != SUCCESS:
        return
    for _ in range(CLEAR_POLLS):
        status, has_data = request(CHECK_CLEAR_STATUS, 2)
        if status != PENDING:
            break
        if has_data & 1:
            inbound.read(inbound.wMaxPacketSize, instrument.timeout)
        time.sleep(CLEAR_POLL_S)
    device.clear_halt(instrument.usb_send_ep)


def _interface(resource: MessageBasedResource) -> object:
    """None under a maker's VISA, which keeps no sessions in Python."""
    session = vars(resource.visalib).get("sessions", {}).get(resource.session)
    return session.interface if session else None
