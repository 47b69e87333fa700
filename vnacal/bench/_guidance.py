"""Leading a person, a callback or the simulated operator through a calibration."""

from collections.abc import Callable
from typing import TypeAlias

from vnacal._errors import CalibrationError, warn
from vnacal._types import Progress
from vnacal.bench._history import has_errors
from vnacal.bench._local import LocalStation
from vnacal.bench._station import Guide, Station
from vnacal.bench._terminal import ask, choose, say
from vnacal.calibration import Calibration, Connection, Finding

Connect: TypeAlias = Callable[[Connection], object]


class Attendant:
    """Whoever makes the connections: a callback if given, else a simulated operator or a person."""

    def __init__(self, station: Station, callback: Connect | None) -> None:
        self._station, self.callback = station, callback
        self.simulated = callback is None and station.status().simulated_kit is not None
        self.is_person = callback is None and not self.simulated

    def connect(self, connection: Connection) -> None:
        if connection.standard == "switch":
            return
        if self.is_person:
            ask(f"{connection} Then press Enter.")
        elif self.callback is not None:
            # On "sim:MODEL" the callback is told of each connection, and may then change it.
            if isinstance(self._station, LocalStation) and self._station.instrument.simulator:
                self._station.operate(connection)
            self.callback(connection)


def lead(
    station: Station,
    guide: Guide,
    attendant: Attendant,
    progress: Progress | None,
    accept_errors: bool,
) -> Calibration:
    """Capture what `guide` lacks or has wrong, then solve and archive."""
    unattended = attendant.callback is not None and not accept_errors
    for done, connection in enumerate(guide.connections, 1):
        findings = guide.captured.get(connection.label)
        if findings is None or _errors(findings):
            if attendant.is_person:
                say(f"Step {done} of {len(guide.connections)}")
            _capture(station, connection, attendant, unattended)
        if progress:
            progress(done, len(guide.connections))
    if attendant.is_person:
        while _mend(station, guide, attendant):
            pass
    calibration = station.finish()
    if unattended and has_errors(calibration):
        raise CalibrationError(
            f"The calibration is faulty. {_errors(calibration.findings)} Its standards are kept; "
            "pass accept_errors=True to go on in spite of that."
        )
    for finding in () if attendant.is_person else calibration.findings:
        warn(str(finding))
    return calibration


def _capture(station: Station, connection: Connection, attendant: Attendant, strict: bool) -> None:
    # A switch that bounced gets one more chance; a person decides for themselves.
    chances = 2
    while True:
        attendant.connect(connection)
        findings = station.capture(connection.label, attendant.simulated).findings
        chances -= 1
        if attendant.is_person and findings:
            say(*findings)
            if choose("Measure it again?", {"y": "yes", "n": "no, go on"}) == "y":
                continue
        elif strict and _errors(findings):
            if chances:
                continue
            raise CalibrationError(f"Stopped at {connection.label}. {_errors(findings)}")
        return


def _mend(station: Station, guide: Guide, attendant: Attendant) -> bool:
    """Show a person what is wrong and do what they choose; False once they are content."""
    choices = {"m": "measure a standard again", "x": "exchange two labels"}
    swap = None
    try:
        calibration = station.review()
    except CalibrationError as error:
        say(error)
    else:
        if not calibration.findings:
            return False
        say(*calibration.findings)
        if swap := station.suggested_swap():
            choices = {"s": f"exchange {swap[0]} and {swap[1]}"} | choices
        choices["k"] = "keep the calibration as it is"
        if not has_errors(calibration):
            choices = {"k": choices["k"]} | choices
    answer = choose("What now?", choices)
    labels = {str(number): c.label for number, c in enumerate(guide.connections, 1)}
    if answer == "s" and swap:
        station.swap(*swap)
    elif answer == "m":
        _capture(station, guide.connections[int(choose("Which?", labels)) - 1], attendant, False)
    elif answer == "x":
        first = int(choose("Exchange which?", labels))
        size = len(guide.connections[first - 1].ports)
        alike = [c.label for c in guide.connections if len(c.ports) == size]
        others = {n: key for n, key in labels.items() if key in alike and n != str(first)}
        if others:
            station.swap(labels[str(first)], others[choose("With which?", others)])
    return answer != "k"


def _errors(findings: tuple[Finding, ...]) -> str:
    return " ".join(str(finding) for finding in findings if finding.severity == "error")
