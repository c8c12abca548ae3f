"""Whether any process is still looking after a run.

That process holds a lock on the lease file, which the system frees however it dies. It also keeps
its host's name in the file and touches it every second, for readers who cannot see the lock: those
on another host, or on a system without locks.
"""

import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

_BEAT_SECONDS = 1.0
_STALE_SECONDS = 10.0


def try_lock(descriptor: int, *, shared: bool = False) -> bool | None:
    """Whether the lock was free, and is now ours. None where there are no locks."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def is_held(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            free = try_lock(file.fileno(), shared=True)
            if free is False:
                return True
            holder = file.read()
            if not holder or (free and holder == _host()):
                return False
            return abs(time.time() - os.fstat(file.fileno()).st_mtime) < _STALE_SECONDS
    except OSError:
        return False


def is_held_on_this_host(path: Path) -> bool:
    with suppress(OSError):
        return is_held(path) and path.read_bytes() == _host()
    return False


def _host() -> bytes:
    return socket.gethostname().encode()


class Lease:
    """Made from a descriptor that is already locked, which a child process may have inherited."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self.descriptor = descriptor
        self._path = path
        self._ended = threading.Event()
        self._beating = threading.Thread(target=self._beat, daemon=True)
        self._beating.start()

    @classmethod
    def acquire(cls, path: Path, patience: float = 5.0) -> "Lease | None":
        """None if somebody else still holds it after `patience` seconds."""
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            if not is_held(path):
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
                if try_lock(descriptor) is not False:
                    return cls._signed(path, descriptor)
                os.close(descriptor)
            time.sleep(0.02)
        return None

    @classmethod
    def _signed(cls, path: Path, descriptor: int) -> "Lease":
        try:
            os.ftruncate(descriptor, os.write(descriptor, _host()))
        except OSError:
            os.close(descriptor)
            raise
        return cls(path, descriptor)

    def close(self, *, inherited: bool = False) -> None:
        """Give it up, or leave it with the child that has `inherited` it."""
        if self._ended.is_set():
            return
        self._ended.set()
        self._beating.join()
        if not inherited:
            with suppress(OSError):
                os.ftruncate(self.descriptor, 0)
        os.close(self.descriptor)

    def _beat(self) -> None:
        while not self._ended.wait(_BEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._path)
