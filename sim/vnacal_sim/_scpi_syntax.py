"""SCPI on the wire: headers, arguments and blocks (IEEE 488.2, SCPI-99)."""

import re
from dataclasses import dataclass
from functools import cache

_TOKEN = re.compile(rb"""'[^'\n]*'|"[^"\n]*"|#[1-9]|[;\n]""")
_ARGUMENT = re.compile(r"""\s*('[^']*'|"[^"]*"|[^,]*)\s*(?:,|$)""")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*(GHZ|MHZ|KHZ|HZ|DBM|S|)")
_WHITE_SPACE = "".join(map(chr, range(0x21)))
_MULTIPLIERS = {"GHZ": 1e9, "MHZ": 1e6, "KHZ": 1e3}


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text


def illegal_value() -> ScpiError:
    return ScpiError(-224, "Illegal parameter value")


@dataclass
class Command:
    header: str
    arguments: list[str]
    block: bytes | None = None
    suffixes: tuple[int, ...] = ()  # the numbers on the header's nodes, 1 where left out

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index]

    def number(self, index: int = 0) -> float:
        if not (match := _NUMBER.fullmatch(self.text(index).upper())):
            raise ScpiError(-104, "Data type error")
        return float(match[1]) * _MULTIPLIERS.get(match[2], 1.0)

    def whole_numbers(self, first: int = 0) -> list[int]:
        return [int(self.number(index)) for index in range(first, len(self.arguments))]


def take_message(buffer: bytearray) -> list[Command] | None:
    """Remove the first whole message from `buffer` and parse it; None if it has not all come."""
    commands, start, position = [], 0, 0
    block: tuple[int, bytes] | None = None
    while match := _TOKEN.search(buffer, position):
        token, position = bytes(match[0]), match.end()
        if token.startswith(b"#"):
            digits = buffer[position : position + int(token[1:])]
            if digits.isdigit():
                position += len(digits) + int(digits)
                block = match.start(), bytes(buffer[position - int(digits) : position])
        elif token in (b";", b"\n"):
            text = buffer[start : block[0] if block else match.start()].decode("latin-1")
            text = text.strip(_WHITE_SPACE)
            if text:
                header, _, rest = text.replace("\t", " ").partition(" ")
                words = [
                    m[1].strip().strip("'\"") for m in _ARGUMENT.finditer(rest) if m[1].strip()
                ]
                commands.append(Command(header.upper(), words, block[1] if block else None))
            start, block = position, None
            if token == b"\n":
                del buffer[:position]
                return _with_full_paths(commands)
    return None


def _with_full_paths(commands: list[Command]) -> list[Command]:
    """After a semicolon, a header without a leading colon continues the previous one's path."""
    path = ""
    for command in commands:
        if not command.header.startswith("*"):
            rooted = command.header.startswith(":")
            command.header = command.header[1:] if rooted else path + command.header
            path = command.header[: command.header.rfind(":") + 1]
    return commands


@cache
def header_pattern(notation: str) -> re.Pattern[str]:
    """From a manual's notation: "SENSe#:AVERage[:STATe]?", where # is an optional number."""
    pattern = re.sub(r"([A-Z]+)([a-z]+)", lambda m: f"{m[1]}(?:{m[2].upper()})%", notation)
    query = pattern.endswith("?")
    pattern = pattern.removesuffix("?").replace("*", r"\*").replace("#", r"(\d*)")
    pattern = pattern.replace("[", "(?:").replace("]", ")?").replace("%", "?")
    return re.compile(pattern + (r"\?" if query else ""))


def short_form(word: str) -> str:
    return re.sub("[a-z]", "", word)


def definite_block(payload: bytes, digits: int = 1) -> bytes:
    length = f"{len(payload):0{digits}d}"
    return f"#{len(length)}{length}".encode() + payload
