"""A pyvisa resource with deadlines, and no reply ever one behind."""

import contextlib
import socket
import time
from collections.abc import Iterator
from typing import Any

import pyvisa

from vnacal_instruments._errors import LinkError

_FAILURES = (pyvisa.Error, OSError, ValueError)


class Link:
    """After an exchange that did not finish, the next one starts on a new connection."""

    def __init__(
        self, address: str, manager: pyvisa.ResourceManager | None, timeout: float
    ) -> None:
        self.address, self.timeout = address, timeout
        self._manager = manager
        self._resource: Any = None
        self._deadline = 0.0

    @contextlib.contextmanager
    def exchange(self, message: str, extra_time: float = 0.0) -> Iterator[None]:
        """Send `message`; the body reads the whole reply."""
        allowed = self.timeout + extra_time
        try:
            self._resource = self._resource or self._open()
            self._deadline = time.monotonic() + allowed
            self._arm()
            self._resource.write_raw(message.encode("ascii") + b"\n")
            yield
        except BaseException as error:
            self.close()
            if not isinstance(error, _FAILURES):
                raise
            timed_out = getattr(error, "error_code", None) == pyvisa.constants.VI_ERROR_TMO
            cause = f"no answer within {allowed:.3g} s" if timed_out else str(error)
            raise LinkError(f"{self.address}, on {message[:80]!r}: {cause}.") from None

    def read_line(self) -> str:
        self._arm()
        return str(self._resource.read_raw().decode("latin-1").strip())

    def read_exactly(self, count: int) -> bytes:
        self._arm()
        self._resource.read_termination = None
        data = self._resource.read_bytes(count)
        self._resource.read_termination = "\n"
        return bytes(data)

    def read_block(self, size: int) -> bytes:
        """An IEEE 488.2 definite-length block of `size` bytes, and the line end after it."""
        head = self.read_exactly(2)
        if head[:1] != b"#" or head[1:] not in b"123456789":
            raise ValueError(f"the reply starts with {head!r}, not with a block header")
        if (declared := int(self.read_exactly(int(head[1:])))) != size:
            raise ValueError(f"the block has {declared} bytes where {size} belong")
        payload = self.read_exactly(size)
        if self.read_line():
            raise ValueError("the block is longer than its header says")
        return payload

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with contextlib.suppress(*_FAILURES):
                resource.close()

    def _arm(self) -> None:
        self._resource.timeout = max(1, round(1e3 * (self._deadline - time.monotonic())))

    def _open(self) -> Any:
        # The manager is shared with the user's own pyvisa code, so it is never closed.
        self._manager = self._manager or pyvisa.ResourceManager()
        try:
            resource: Any = self._manager.open_resource(
                self.address, open_timeout=round(1e3 * self.timeout)
            )
        except Exception as error:  # pyvisa-py raises plain Exception for an unreachable host
            raise OSError(f"cannot connect ({error})") from None
        resource.read_termination = "\n"
        # pyvisa-py cannot set this through VISA; without it a write then a query takes 40 ms.
        session = getattr(self._manager.visalib, "sessions", {}).get(resource.session)
        if isinstance(connection := getattr(session, "interface", None), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return resource
