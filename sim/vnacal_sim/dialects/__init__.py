"""One module per analyzer family."""

from vnacal_sim._dialect import Dialect
from vnacal_sim.dialects._pna import Pna

DIALECTS: dict[str, type[Dialect]] = {
    "pna": Pna,
}
