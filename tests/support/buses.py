"""A simulated instrument behind VXI-11, HiSLIP or USBTMC, for the real pyvisa-py to talk to.

Each is written from its bus's specification, and has only what a client of ours uses.
"""

import array
import errno
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import usb.core


class Port:
    """An instrument's message exchange. Its clock runs on until it has nothing more to say."""

    def __init__(self, world, device):
        self.refused_writes = 0  # how many of the next ones find it busy
        self._timeline, self._device, self._output = world.timeline, device, bytearray()
        device.attach(self._output.extend)

    def write(self, data):
        if self.refused_writes:
            self.refused_writes -= 1
            return False
        self._output.clear()  # IEEE 488.2 drops a reply that nobody read
        self._device.receive(bytes(data))
        self._timeline.sleep(1)
        return True

    def read(self):
        reply = bytes(self._output)
        self._output.clear()
        return reply

    def clear(self):
        self._device.clear()
        self._output.clear()


@contextmanager
def _serving(serve):
    """Run `serve(connection, stream)` for each client on loopback, and give the port."""

    def talk(connection):
        with suppress(OSError, struct.error), connection, connection.makefile("rb") as stream:
            serve(connection, stream)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=talk, args=listener.accept()[:1], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(5)
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]


IO_TIMEOUT, IO_ERROR = 15, 17


@contextmanager
def vxi11(port, silence=IO_TIMEOUT):
    """`silence` is the error with which a read of nothing ends."""
    create_link, write, read, clear, end = 10, 11, 12, 15, 4

    def results(procedure, arguments):
        if procedure == create_link:
            return struct.pack(">4I", 0, 1, 0, 4096)
        if procedure == write:
            [size] = struct.unpack_from(">I", arguments, 16)
            taken = port.write(arguments[20 : 20 + size])
            return struct.pack(">2I", *((0, size) if taken else (IO_TIMEOUT, 0)))
        if procedure == read:
            reply = port.read()
            head = struct.pack(">3I", 0 if reply else silence, end, len(reply))
            return head + reply + bytes(-len(reply) % 4)
        if procedure == clear:
            port.clear()
        return bytes(4)

    def serve(connection, stream):
        while True:
            call = stream.read(struct.unpack(">I", stream.read(4))[0] & 0x7FFFFFFF)
            number, *_, procedure = struct.unpack_from(">6I", call)
            reply = struct.pack(">6I", number, 1, 0, 0, 0, 0) + results(procedure, call[40:])
            connection.sendall(struct.pack(">I", 1 << 31 | len(reply)) + reply)

    with _serving(serve) as number:
        yield f"TCPIP::127.0.0.1,{number}::INSTR"


@contextmanager
def hislip(port):
    """It prefers the overlapped mode, which pyvisa-py remarks on."""
    header = struct.Struct(">2sBBIQ")
    initialise, data_end, clear_complete, message_size, clear = 0, 7, 8, 15, 19
    answers = {initialise: 1, clear_complete: 9, message_size: 16, 17: 18, clear: 23}

    def serve(connection, stream):
        def send(kind, control=0, parameter=0, payload=b""):
            connection.sendall(header.pack(b"HS", kind, control, parameter, len(payload)) + payload)

        while True:
            _, kind, _, parameter, size = header.unpack(stream.read(header.size))
            payload = stream.read(size)
            if kind == data_end:
                if port.write(payload) and (reply := port.read()):
                    send(data_end, 0, parameter, reply)
            elif kind == initialise:
                send(answers[kind], 1, 0x0100_0001)
            else:
                if kind == clear:
                    port.clear()
                send(answers[kind], payload=payload)

    with _serving(serve) as number:
        yield f"TCPIP::127.0.0.1::hislip0,{number}::INSTR"


class UsbInstrument:
    """What pyusb gives for a USBTMC device."""

    resource = "USB::0x0957::0x2A18::MY1::INSTR"

    def __init__(self, port):
        self._port, self._tag, self._halted = port, b"", False
        bulk = {"bmAttributes": 2, "wMaxPacketSize": 512}
        self._endpoints = [
            SimpleNamespace(bEndpointAddress=0x01, write=self._write, **bulk),
            SimpleNamespace(bEndpointAddress=0x82, read=self._read, **bulk),
        ]
        self._ctx = SimpleNamespace(dispose=lambda _: None)

    def __iter__(self):
        return iter([_Configuration([_Interface(self._endpoints)])])

    def is_kernel_driver_active(self, _):
        return False

    def get_active_configuration(self):
        return next(iter(self))

    def ctrl_transfer(self, kind, request, _value, _index, length, timeout=None):
        initiate_clear, check_clear, capabilities, success, failed = 5, 6, 7, 1, 0x80
        if (kind, request) == (0xA1, initiate_clear):
            self._port.clear()
            self._halted = True
        status = success if request in (initiate_clear, check_clear, capabilities) else failed
        return bytes([status]).ljust(length, b"\0")

    def clear_halt(self, _):
        self._halted = False

    def _write(self, transfer):
        if self._halted:
            raise usb.core.USBError("Pipe error", errno=errno.EPIPE)
        kind, self._tag, size = struct.unpack_from("<B2sxI", transfer)
        if kind == 1 and not self._port.write(transfer[12 : 12 + size]):
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        return len(transfer)

    def _read(self, _size, _timeout):
        if not (reply := self._port.read()):
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        return array.array("B", struct.pack("<B2sxIB3x", 2, self._tag, len(reply), 1) + reply)


class _Interface(list):
    bInterfaceNumber, bInterfaceClass, bInterfaceSubClass, index = 0, 0xFE, 3, 0  # noqa: N815


class _Configuration(list):
    def __getitem__(self, _):
        return next(iter(self))
