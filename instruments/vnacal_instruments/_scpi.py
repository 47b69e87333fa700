"""Speaking SCPI: messages, replies, arrays and the error queue."""

import re
from collections.abc import Sequence

import numpy as np

from vnacal_instruments._data import Reals
from vnacal_instruments._errors import DriverError, LinkError, LinkTimeoutError
from vnacal_instruments._link import Link

_QUEUE_LENGTH = 100
_SLOWEST_TRANSFER = 1e5  # bytes/s, as old GPIB gives
_NOT_A_NUMBER = 9e37  # SCPI writes NaN as 9.91e37, and infinity as 9.9e37
_PROBE_TIME = 2.0  # s that a query which may be unknown is given
_ERROR = re.compile(r"([-+]?\d+)\s*(,.*)?")


class Scpi:
    """Commands are given from the root, without the leading colon."""

    joins = True  # several commands may share a message, and their replies a line
    identity_query = "*IDN?"
    error_query = "SYST:ERR?"  # empty where there is no queue

    def __init__(self, link: Link, identity: str, abort: str | None = None) -> None:
        self.link, self.identity, self._abort = link, identity, abort
        self.binary = False  # arrays are little-endian 64-bit blocks, not ASCII
        self._known: dict[str, bool] = {}
        link.resynchronize = self._resynchronize

    def start(self) -> None:
        """Clear away old errors, and see whether joined queries get a joined reply."""
        self.errors()
        if self.joins and ";" not in self._probe(self.error_query, self.error_query):
            self.joins = False
            self.link.drop()

    def message(self, commands: Sequence[str]) -> str:
        rooted = [command if command.startswith("*") else f":{command}" for command in commands]
        return ";".join(rooted).removeprefix(":") + "\n"

    def send(self, *commands: str) -> None:
        for group in [commands] if self.joins else [[command] for command in commands]:
            if group:
                message = self.message(group)
                with self.link.exchange(message, extra_time=len(message) / _SLOWEST_TRANSFER):
                    pass

    def write(self, *commands: str) -> None:
        """Send commands, and raise if the analyzer objects."""
        self.send(*commands)
        if errors := self.errors():
            shown = "; ".join(command[:70] for command in commands)
            raise DriverError(f"After {shown[:200]!a} the instrument reports {'; '.join(errors)}.")

    def query(self, *commands: str, extra_time: float = 0.0) -> str:
        """The reply to the last command."""
        with self.link.exchange(self._last_message(commands), extra_time=extra_time):
            return self.link.read_line()

    def query_each(self, queries: Sequence[str]) -> list[str]:
        if not self.joins:
            return [self.query(query) for query in queries]
        with self.link.exchange(self.message(queries)):
            replies = [reply.strip() for reply in self.link.read_line().split(";")]
            if len(replies) != len(queries):
                raise ValueError(f"{len(replies)} replies came to {len(queries)} queries")
        return replies

    def number(self, query: str) -> float:
        with self.link.exchange(self.message([query])):
            if not abs(value := float(self.link.read_line())) < _NOT_A_NUMBER:
                raise ValueError("the reply is not a number")
        return value

    def optional(self, query: str) -> str | None:
        """The reply, or None from a model that does not know the query."""
        if query in self._known:
            return self.query(query) if self._known[query] else None
        # An unknown query gets no reply, so one that always does goes before it.
        if self.joins:
            reply = self._probe(self.error_query, query).partition(";")[2].strip()
        else:
            reply = self._probe(query)
        self._known[query] = not self.errors() and bool(reply)
        return reply if self._known[query] else None

    def array(self, *commands: str, count: int | None) -> Reals:
        """The numbers that the last command asks for; `count` of them, if that is known."""
        size = (count or 0) * (8 if self.binary else 20)
        with self.link.exchange(self._last_message(commands), extra_time=size / _SLOWEST_TRANSFER):
            return self._read_array(count)

    def optional_array(self, query: str, count: int | None) -> Reals | None:
        """As `array`, with None at once where the analyzer refuses."""
        if not self.joins:
            return self.array(query, count=count)
        extra_time = 20 * (count or 0) / _SLOWEST_TRANSFER
        with self.link.exchange(self.message([self.error_query, query]), extra_time=extra_time):
            while (byte := self.link.read_exactly(1)) not in b";\n":
                pass
            values = self._read_array(count) if byte == b";" else None
        return None if self.errors() else values

    def encoded(self, values: Reals) -> str:
        """Numbers as the argument of a command, in the transfer format."""
        if not self.binary:
            return ",".join(map(repr, values.tolist()))
        payload = values.astype("<f8").tobytes().decode("latin-1")
        return f"#{len(str(len(payload)))}{len(payload)}{payload}"

    def errors(self) -> list[str]:
        """Empty the error queue, and return the first of what it held."""
        errors: list[str] = []
        while self.error_query and len(errors) < _QUEUE_LENGTH:
            with self.link.exchange(self.message([self.error_query])):
                while (reply := self.link.read_line()) == self.identity:  # from resynchronizing
                    pass
                if reply.lower().startswith("no error"):
                    break
                if not (error := _ERROR.fullmatch(reply)):
                    raise ValueError(f"the reply is {reply[:60]!r}, not an error code")
            if not int(error[1]):
                break
            errors.append(reply)
        return errors[:5]

    def check_sweep(self) -> None:
        """A trigger that was ignored, or a trace that is gone, shows only in the error queue."""
        if errors := self.errors():
            raise LinkError(f"During the sweep the analyzer reports {'; '.join(errors)}.")

    def read_block(self, size: int | None) -> Reals:
        """An IEEE 488.2 definite-length block of `size` bytes, and the line end after it."""
        head = self.link.read_exactly(2)
        if head[:1] != b"#" or head[1:] not in b"123456789":
            raise ValueError(f"the reply starts with {head!r}, not with a block header")
        declared = int(self.link.read_exactly(int(head[1:])))
        if size not in (None, declared):
            raise ValueError(f"the block has {declared} bytes where {size} belong")
        payload = self.link.read_exactly(declared)
        if self.link.read_line():
            raise ValueError("the block is longer than its header says")
        return np.frombuffer(payload, "<f8")

    def _probe(self, *queries: str) -> str:
        try:
            return self.query(*queries, extra_time=min(_PROBE_TIME - self.link.timeout, 0))
        except LinkTimeoutError:
            return ""

    def _read_array(self, count: int | None) -> Reals:
        if self.binary:
            values = self.read_block(count and 8 * count)
        else:
            values = np.array(self.link.read_line().rstrip(",").split(","), float)
        if count not in (None, len(values)):
            raise ValueError(f"the reply has {len(values)} numbers where {count} belong")
        if not (abs(values) < _NOT_A_NUMBER).all():
            raise ValueError("the reply holds values that are not numbers")
        return values

    def _last_message(self, commands: Sequence[str]) -> str:
        """The message that ends in the last command; what cannot share it is sent first."""
        if self.joins:
            return self.message(commands)
        self.send(*commands[:-1])
        return self.message(commands[-1:])

    def _resynchronize(self) -> None:
        """Replies come in order, so whatever was still owed comes before the identity."""
        if self._abort:
            self.send(self._abort)
        with self.link.exchange(self.message([self.identity_query])):
            self.link.read_until(self.identity.encode("latin-1"))
            self.link.read_line()
        self.link.complaints += self.errors()
