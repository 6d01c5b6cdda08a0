"""The simulated bench behind a pseudo-terminal and loopback sockets, in real time."""

import os
import selectors
import socket
import time
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.loader import load_config
from ...configs.schema import Config
from ...configs.schema.analyser_profiles import NanoVnaProfile
from ...configs.schema.devices import INSTRUMENT_ROLES, Role
from ..errors import LinkError
from .ports import SimulatedPorts
from .wire import Wire

LONGEST_NAP_S = 0.1
CHUNK_BYTES = 4096
LONGEST_TRACE_BYTES = 1 << 20


class BenchServer(ExitStack):
    """Serves one client at a time on each port; a new connection replaces the last."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        if not hasattr(os, "openpty"):
            raise InputError(
                "`mastage sim` needs a pseudo-terminal, which this system lacks. "
                "Use `port: sim` and `resource: sim`, which need no server."
            )
        self._profiles = Profiles(config)
        self._ports = SimulatedPorts(load_config(config, {"sim.realtime": False}), self._profiles)
        self._selector = self.enter_context(selectors.SelectSelector())  # wakes to the µs
        self._clients: dict[Role, tuple[int, Wire]] = {}
        self._started_s = time.perf_counter()
        addresses = {"devices.stage.port": self._open_terminal("stage")}
        for role in INSTRUMENT_ROLES:
            if config.devices.address(role):
                is_serial = isinstance(self._profiles[role], NanoVnaProfile)
                serve = self._open_terminal if is_serial else self._listen
                addresses[f"devices.{role}.resource"] = serve(role)
        self._client_config = load_config(config, addresses)
        self.callback(lambda: [self._hang_up(role) for role in list(self._clients)])

    @property
    def client_config(self) -> dict[str, Any]:
        """A config that connects to this bench, without the truth that `sim` holds."""
        return self._client_config.model_dump(mode="json", exclude={"sim"})

    def serve_forever(self) -> None:
        timeline = self._ports.clock
        while True:
            nap_s = min(timeline.next_event_s - self._elapsed_s(), LONGEST_NAP_S)
            ready = self._selector.select(max(nap_s, 0.0))
            timeline.run_until(self._elapsed_s())
            for key, _ in ready:
                key.data()
            for role in list(self._clients):
                self._pass_replies(role)

    def _elapsed_s(self) -> float:
        return time.perf_counter() - self._started_s

    def _open_terminal(self, role: Role) -> str:
        import tty

        ours, theirs = os.openpty()
        self.callback(os.close, theirs)  # held open, so that the terminal outlives each client
        tty.setraw(theirs)
        self._attach(role, ours)
        return os.ttyname(theirs)

    def _listen(self, role: Role) -> str:
        listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._selector.register(
            listener, selectors.EVENT_READ, partial(self._accept, role, listener)
        )
        return f"TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET"

    def _accept(self, role: Role, listener: socket.socket) -> None:
        self._hang_up(role)
        with suppress(OSError, LinkError), listener.accept()[0] as client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, LONGEST_TRACE_BYTES)
            self._attach(role, client.fileno())
            client.detach()

    def _attach(self, role: Role, descriptor: int) -> None:
        self._clients[role] = (descriptor, self._ports.connect(role))
        os.set_blocking(descriptor, False)
        self._selector.register(descriptor, selectors.EVENT_READ, partial(self._pass_request, role))

    def _pass_request(self, role: Role) -> None:
        if role not in self._clients:
            return
        descriptor, wire = self._clients[role]
        try:
            if data := os.read(descriptor, CHUNK_BYTES):
                wire.write(data)
            else:
                self._hang_up(role)
        except (BlockingIOError, LinkError):
            pass  # an unplugged device hears nothing
        except OSError:
            self._hang_up(role)

    def _pass_replies(self, role: Role) -> None:
        descriptor, wire = self._clients[role]
        with suppress(OSError, LinkError):  # as on a real line, bytes that nobody reads are lost
            if data := wire.read(0.0):
                os.write(descriptor, data)

    def _hang_up(self, role: Role) -> None:
        if client := self._clients.pop(role, None):
            self._selector.unregister(client[0])
            os.close(client[0])
