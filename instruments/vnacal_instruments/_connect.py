"""Finding the driver for an address."""

from importlib.metadata import entry_points

from pyvisa import ResourceManager

from vnacal_instruments._analyzer import Analyzer
from vnacal_instruments._errors import DriverError
from vnacal_instruments._link import Link
from vnacal_instruments.drivers import DRIVERS


def open_analyzer(
    address: str,
    *,
    driver: str | None = None,
    manager: ResourceManager | None = None,
    timeout: float = 10.0,
) -> Analyzer:
    """Connect, with the driver that recognizes the analyzer unless `driver` names one.

    `timeout` is the seconds allowed for a reply, beyond the time that a sweep takes.
    """
    drivers = DRIVERS | {point.name: point.load() for point in entry_points(group="vnacal.drivers")}
    if driver is not None and driver not in drivers:
        raise DriverError(f"There is no driver {driver!r}; choose from {', '.join(drivers)}.")
    link = Link(address, manager, timeout)
    try:
        with link.exchange("*IDN?"):
            identity = link.read_line()
        for name, cls in drivers.items():
            if name == driver or (driver is None and cls.recognizes(identity)):
                return cls(link, identity)
        raise DriverError(f"No driver recognizes {identity!r}. Name one of {', '.join(drivers)}.")
    except BaseException:
        link.close()
        raise
