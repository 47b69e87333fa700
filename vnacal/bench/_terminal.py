"""Asking the person at the bench."""

import contextlib
import os
import select
import sys
from collections.abc import Mapping

from vnacal._errors import InputError


def has_terminal() -> bool:
    """A console, or a notebook, whose input() works without one."""
    return (sys.stdin is not None and sys.stdin.isatty()) or "ipykernel" in sys.modules


def ask(prompt: str) -> str:
    if not has_terminal():
        raise InputError(
            f"There is no terminal on which to ask: {prompt!r} Run from a terminal, or let a "
            "connect callback or a plan make the connections."
        )
    print(prompt, end=" ", file=sys.stderr, flush=True)
    _await_a_line()
    try:
        return input().strip()
    except EOFError:
        raise InputError("The input ended before the question was answered.") from None


def _await_a_line() -> None:
    """input() sleeps through a Ctrl-C or a SIGTERM that comes just as it starts to read."""
    with contextlib.suppress(OSError, ValueError, AttributeError):  # Windows selects only sockets
        if "ipykernel" not in sys.modules and os.isatty(terminal := sys.stdin.fileno()):
            while not select.select([terminal], [], [], 0.2)[0]:
                pass


def say(*lines: object) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def choose(question: str, choices: Mapping[str, str]) -> str:
    """The key of one of `choices`; Enter alone takes the first."""
    default = next(iter(choices))
    listed = ", ".join(f"[{key}] {text}" for key, text in choices.items())
    while (
        answer := ask(f"{question} {listed} (Enter: {default})").lower() or default
    ) not in choices:
        say(f"Type one of {', '.join(choices)}.")
    return answer
