"""Keeping other writers, and Ctrl-C, out of a change."""

import contextlib
import functools
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path
from typing import Any

from vnacal._errors import ArchiveError

_POLL = 0.002  # s
_held: set[tuple[int, Path]] = set()


class BusyError(ArchiveError):
    """The lock was not free in time."""


@contextlib.contextmanager
def locked(path: Path, timeout: float) -> Iterator[None]:
    """Exclude other threads and processes. `path` must have its symbolic links resolved."""
    import filelock

    key = threading.get_ident(), path
    if key in _held:
        raise BusyError(f"{path} cannot be changed from inside a change to it, as by a callback.")
    lock = _lock(key, os.getpid())
    try:
        lock.acquire(timeout, poll_interval=_POLL)
    except filelock.Timeout:
        raise BusyError(
            f"{path} is busy: another writer held its lock for all of {timeout:g} s. Nothing was "
            "changed. Try again, or allow a longer timeout. A program that dies frees the lock, "
            "so never delete the lock file."
        ) from None
    try:
        _held.add(key)
        yield
    finally:
        _held.discard(key)
        lock.release()


@functools.lru_cache(16)
def _lock(key: tuple[int, Path], process: int) -> Any:
    """One for each thread of each process, kept because making it costs as much as using it."""
    import filelock

    return filelock.FileLock(f"{key[1]}.lock", mode=0o666)  # colleagues share archives


def exclude_foreign_writers(file: FileIO) -> None:
    """Take the lock that the HDF5 library takes for reading, until `file` is closed."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BusyError(
                f"{file.name} is open for writing in another program, such as HDFView or h5py. "
                "Close it there, or open it there read-only."
            ) from None
        except OSError:
            pass  # this file system has no such locks


class HeldSignals:
    """Puts off Ctrl-C and SIGTERM, whose exceptions must not pass through the HDF5 library."""

    def __init__(self) -> None:
        self._handlers: dict[int, Callable[[int, Any], object]] = {}
        self._pending: list[int] = []

    def __enter__(self) -> "HeldSignals":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._hold)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            if signal.getsignal(number) == self._hold:
                signal.signal(number, handler)
        self.deliver()

    def deliver(self) -> None:
        while self._pending:
            number = self._pending.pop(0)
            self._handlers[number](number, None)
            # Inside a session on another archive, the signal has only passed to that session.
            if isinstance(outer := getattr(self._handlers[number], "__self__", None), HeldSignals):
                outer.deliver()

    def _hold(self, number: int, _: object) -> None:
        self._pending.append(number)
