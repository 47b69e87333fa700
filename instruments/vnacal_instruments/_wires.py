"""Moving bytes through a pyvisa resource, each call within its own time."""

import contextlib
import re
import socket
from collections.abc import Iterator
from typing import Any, Protocol

import pyvisa
from pyvisa import constants

from vnacal_instruments._errors import DriverError

_CHUNK = 1 << 16


class Wire(Protocol):
    """Each call raises TimeoutError when its `seconds` run out, or another OSError."""

    def write(self, data: bytes, seconds: float) -> None: ...

    def read(self, count: int, end: bytes, seconds: float) -> bytes:
        """Some bytes. It need not wait for more than `count`, nor beyond the byte `end`."""

    def close(self) -> None: ...


def visa_address(address: str) -> str:
    """A serial port may go by its usual name."""
    address = address.strip()
    if port := re.fullmatch(r"(?i:COM)(\d+)|(/dev/[^:]+)", address):
        return f"ASRL{port[1] or port[2]}::INSTR"
    return address


def default_manager() -> pyvisa.ResourceManager:
    """It is shared with the user's own pyvisa code, so it is never closed."""
    try:
        return pyvisa.ResourceManager()
    except (pyvisa.Error, OSError, ValueError) as error:
        raise DriverError(f"There is no working VISA library: {error}") from None


def open_wire(address: str, manager: pyvisa.ResourceManager, seconds: float) -> Wire:
    try:
        resource: Any = manager.open_resource(address, open_timeout=_milliseconds(seconds))
    except Exception as error:  # pyvisa-py raises plain Exception for an unreachable host
        if getattr(error, "error_code", None) == constants.VI_ERROR_INV_RSRC_NAME:
            raise DriverError(
                f"{address!r} is not a VISA address. Examples: TCPIP::192.168.1.5::5025::SOCKET, "
                "TCPIP::vna.lab::hislip0::INSTR, GPIB0::16::INSTR, COM3, /dev/ttyACM0."
            ) from None
        raise OSError(f"cannot connect ({' '.join(str(error).split())})") from None
    # pyvisa-py's own reads outlast their time-out on a trickle, spin on a closed socket and go
    # byte by byte on a serial port, so its socket or port is used directly.
    session = getattr(manager.visalib, "sessions", {}).get(resource.session)
    interface = getattr(session, "interface", None)
    try:
        if isinstance(interface, socket.socket):
            return _SocketWire(resource, interface)
        if hasattr(interface, "in_waiting"):
            return _SerialWire(resource, interface)
        return _VisaWire(resource, seconds)
    except BaseException:
        _Resource(resource).close()
        raise


class _Resource:
    def __init__(self, resource: Any) -> None:
        self._resource = resource

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()


class _VisaWire(_Resource):
    def __init__(self, resource: Any, seconds: float) -> None:
        super().__init__(resource)
        self._end: bytes | None = None
        self._serial = resource.interface_type == constants.InterfaceType.asrl
        # A device clear frees a parser that waits for a sweep. Not every backend has one.
        with contextlib.suppress(OSError), _within(seconds):
            resource.timeout = _milliseconds(seconds)
            resource.clear()

    def write(self, data: bytes, seconds: float) -> None:
        with _within(seconds):
            self._resource.timeout = _milliseconds(seconds)
            self._resource.write_raw(data)

    def read(self, count: int, end: bytes, seconds: float) -> bytes:
        resource = self._resource
        with _within(seconds), resource.ignore_warning(constants.VI_SUCCESS_MAX_CNT):
            resource.timeout = _milliseconds(seconds)
            if end != self._end:
                resource.read_termination, self._end = end.decode() or None, end
                if self._serial:
                    modes = constants.SerialTermination
                    resource.end_input = modes.termination_char if end else modes.none
            return bytes(resource.visalib.read(resource.session, min(count, _CHUNK))[0])


class _SocketWire(_Resource):
    def __init__(self, resource: Any, connection: socket.socket) -> None:
        super().__init__(resource)
        self._socket = connection
        # Without this, a write followed by a query stalls for 40 ms.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes, seconds: float) -> None:
        with _within(seconds):
            self._socket.settimeout(seconds)
            self._socket.sendall(data)

    def read(self, count: int, end: bytes, seconds: float) -> bytes:
        with _within(seconds):
            self._socket.settimeout(seconds)
            if not (data := self._socket.recv(_CHUNK)):
                raise ConnectionError("the analyzer closed the connection")
            return data


class _SerialWire(_Resource):
    def __init__(self, resource: Any, port: Any) -> None:
        super().__init__(resource)
        self._port = port

    def write(self, data: bytes, seconds: float) -> None:
        with _within(seconds):
            self._port.write_timeout = seconds
            self._port.write(data)

    def read(self, count: int, end: bytes, seconds: float) -> bytes:
        with _within(seconds):
            if not (waiting := self._port.in_waiting):
                self._port.timeout = seconds
            if not (data := self._port.read(waiting or 1)):
                raise TimeoutError
            return bytes(data)


@contextlib.contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Backends fail with many kinds of exception; all become OSError."""
    if seconds <= 0:
        raise TimeoutError
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        timed_out = getattr(error, "error_code", None) == constants.VI_ERROR_TMO
        raise (TimeoutError if timed_out else OSError)(str(error)) from None


def _milliseconds(seconds: float) -> int:
    return max(1, round(1e3 * seconds))
