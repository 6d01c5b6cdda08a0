"""One run to a port. The system releases the lock when its process ends, however it ends."""

import hashlib
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ..errors import SetupError


def lock_port(address: str) -> BaseFileLock:
    """Claim a serial port, URL or VISA resource, until the result is released."""
    digest = hashlib.sha256(_canonical(address).encode(errors="replace")).hexdigest()[:16]
    path = Path(tempfile.gettempdir()) / f"mastage-{digest}.lock"
    lock = FileLock(path, mode=0o666, thread_local=False)  # users of one machine share its ports
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise SetupError(
            f"{address} is busy: another mastage run has it open, or the config gives it to two "
            "devices. Wait for that run or stop it."
        ) from error
    except OSError as error:
        raise SetupError(
            f"cannot claim {address}: {path}: {error.strerror}. If no other run is using the "
            "port, remove that file."
        ) from error
    return lock


def _canonical(address: str) -> str:
    """One name for a port that goes by several, such as a link under /dev/serial/by-id."""
    if address.startswith(("/", ".")):
        return str(Path(address).resolve()).replace("/dev/tty.", "/dev/cu.")  # macOS has both
    return address.lower().removeprefix("\\\\.\\").replace("localhost", "127.0.0.1")
