"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import secrets
import tomllib
from pathlib import Path
from typing import Any

from vnacal._errors import FormatError
from vnacal._types import PathLike


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise FormatError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None


def decode_text(data: bytes) -> str:
    """Text with LF line ends, whatever its encoding."""
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: PathLike) -> dict[str, Any]:
    """A kit or a plan."""
    try:
        return tomllib.loads(decode_text(read_bytes(path)))
    except tomllib.TOMLDecodeError as error:
        raise FormatError(f"{path} is not valid TOML: {error}.") from None


def write_atomically(path: PathLike, data: bytes) -> None:
    target = Path(path)
    temporary = target.with_name(f".vnacal-{secrets.token_hex(6)}.tmp")
    try:
        try:
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise FormatError(f"Cannot write {path}: {error.strerror}.") from None
