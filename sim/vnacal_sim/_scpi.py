"""The SCPI engine: a pyvisa-sim YAML file for identity and plain settings, methods for the rest."""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml

from vnacal_sim._dialect import Dialect
from vnacal_sim._operator import Operator
from vnacal_sim._physics import Hardware
from vnacal_sim._scpi_syntax import Command, ScpiError, header_pattern, short_form, take_message

Reply = str | bytes | None
_Method = TypeVar("_Method", bound=Callable[..., Reply])
_QUEUE_LENGTH = 100


def command(*notations: str) -> Callable[[_Method], _Method]:
    """Mark a method as the handler of these headers. It takes precedence over the YAML file."""

    def mark(method: _Method) -> _Method:
        method.notations = notations  # type: ignore[attr-defined]
        return method

    return mark


@cache
def _definition(path: Path) -> dict[str, Any]:
    (device,) = yaml.safe_load(path.read_text(encoding="utf-8"))["devices"].values()
    return dict(device)


class ScpiDialect(Dialect):
    """`settings` holds the YAML file's properties by name.

    A property's `specs` may give `min` and `max`, to which values are clamped without complaint,
    or `valid` words. One with the `valid` values 0 and 1 also takes ON and OFF.
    """

    definition_file: ClassVar[Path]

    def __init__(self, hardware: Hardware, operator: Operator) -> None:
        super().__init__(hardware, operator)
        self.errors: list[ScpiError] = []
        self._buffer = bytearray()
        definition = _definition(self.definition_file)
        self._properties: dict[str, Any] = definition["properties"]
        self.settings: dict[str, Any] = {k: p["default"] for k, p in self._properties.items()}
        handlers: dict[str, Callable[[Command], Reply]] = {}
        for dialogue in definition["dialogues"]:
            handlers[dialogue["q"]] = partial(lambda reply, _: reply, dialogue.get("r"))
        for name, entry in self._properties.items():
            handlers[entry["getter"]["q"]] = partial(self._get, name)
            handlers[entry["getter"]["q"].removesuffix("?")] = partial(self._set, name)
        for cls in reversed(type(self).__mro__):
            for name, method in vars(cls).items():
                for notation in getattr(method, "notations", ()):
                    handlers[notation] = getattr(self, name)
        self._handlers = [(header_pattern(key), handler) for key, handler in handlers.items()]
        self._matches: dict[str, tuple[re.Match[str], Callable[[Command], Reply]]] = {}

    def receive(self, data: bytes) -> bytes:
        self._buffer += data
        output = b""
        while (message := take_message(self._buffer)) is not None:
            replies = [reply for reply in map(self._execute, message) if reply is not None]
            if replies:
                output += (
                    b";".join(r.encode() if isinstance(r, str) else r for r in replies) + b"\n"
                )
        return output

    def disconnect(self) -> None:
        self._buffer.clear()

    def front_panel(self) -> dict[str, object]:
        return dict(self.settings)

    def setting_changed(self, name: str) -> None:
        """Couple other settings to this one."""

    def _execute(self, received: Command) -> Reply:
        try:
            match, handler = self._find(received.header)
            received.suffixes = tuple(int(digits or 1) for digits in match.groups())
            return handler(received)
        except ScpiError as error:
            if len(self.errors) < _QUEUE_LENGTH:
                self.errors.append(error)
            return None

    def _find(self, header: str) -> tuple[re.Match[str], Callable[[Command], Reply]]:
        if header not in self._matches:
            for pattern, handler in reversed(self._handlers):
                if match := pattern.fullmatch(header):
                    self._matches[header] = match, handler
                    break
            else:
                raise ScpiError(-113, "Undefined header")
        return self._matches[header]

    def _get(self, name: str, _: Command) -> str:
        return str(self._properties[name]["getter"]["r"].format(self.settings[name]))

    def _set(self, name: str, received: Command) -> None:
        specs = self._properties[name]["specs"]
        if "valid" in specs:
            words = {str(word).upper(): word for word in specs["valid"]}
            words |= {short_form(str(word)): word for word in specs["valid"]}
            words |= {"OFF": 0, "ON": 1} if specs["valid"] == [0, 1] else {}
            if (word := words.get(received.text().upper())) is None:
                raise ScpiError(-224, "Illegal parameter value")
            self.settings[name] = short_form(word) if isinstance(word, str) else word
        else:
            value = min(max(received.number(), float(specs["min"])), float(specs["max"]))
            self.settings[name] = round(value) if specs["type"] == "int" else value
        self.setting_changed(name)

    @command("*CLS")
    def clear_status(self, _: Command) -> None:
        self.errors.clear()

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self, _: Command) -> str:
        error = self.errors.pop(0) if self.errors else ScpiError(0, "No error")
        return f'{error.code:+d},"{error.text}"'

    @command("SYSTem:ERRor:COUNt?")
    def error_count(self, _: Command) -> str:
        return f"{len(self.errors):+d}"

    @command("SIMulator:CONNect")
    def connect(self, received: Command) -> None:
        """No real analyzer has this: it lets a remote client ask the simulated operator."""
        ports = [int(received.number(i)) for i in range(1, len(received.arguments))]
        try:
            self.operator.connect(received.text(), ports)
        except ValueError as error:
            raise ScpiError(-224, str(error)) from None

    @command("SIMulator:KIT?")
    def kit_name(self, _: Command) -> str:
        return self.operator.kit_name
