"""A finding, with what the guided procedure needs to act on it."""

from dataclasses import dataclass
from typing import Literal

from vnacal.calibration._finding import Finding


@dataclass(frozen=True)
class Verdict:
    """`suspects` are the labels worth measuring again; `swap` is the exchange that mends it."""

    finding: Finding
    suspects: tuple[str, ...] = ()
    swap: tuple[str, str] | None = None


def severity(grave: object) -> Literal["warning", "error"]:
    return "error" if grave else "warning"


def name_ports(ports: tuple[int, ...]) -> str:
    if len(ports) == 1:
        return f"port {ports[0]}"
    return f"ports {', '.join(map(str, ports[:-1]))} and {ports[-1]}"
