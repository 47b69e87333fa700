"""One module per analyzer family."""

from vnacal_instruments._analyzer import Analyzer
from vnacal_instruments.drivers._pna import Pna

DRIVERS: dict[str, type[Analyzer]] = {
    "pna": Pna,
}
