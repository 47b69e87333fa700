"""Synthetic benches, written from the textbook formulas and apart from the product."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vnacal import Kit, Network

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
TERM_NAMES = (
    "directivity",
    "source_match",
    "reflection_tracking",
    "isolation",
    "load_match",
    "transmission_tracking",
)


def random_complex(rng, shape, largest=1.0, smallest=0.0):
    return rng.uniform(smallest, largest, shape) * np.exp(2j * np.pi * rng.uniform(size=shape))


def random_network(rng, f, ports=2, largest=0.7):
    """A device with no symmetry at all."""
    return Network(f, random_complex(rng, (len(f), ports, ports), largest, 0.05))


def worst(first, second):
    return abs(getattr(first, "s", first) - getattr(second, "s", second)).max()


@dataclass
class TwelveTerms:
    """Random error terms; `forward` and `reverse` are in the order of TERM_NAMES."""

    f: np.ndarray
    forward: list
    reverse: list

    @classmethod
    def random(cls, rng, f, isolation=0.0):
        ranges = [(0.2, 0), (0.3, 0), (1.1, 0.5), (isolation, 0), (0.3, 0), (1.1, 0.5)]
        return cls(f, *([random_complex(rng, len(f), *r) for r in ranges] for _ in range(2)))

    def measure(self, device):
        s = getattr(device, "s", device)
        raw = np.empty((len(self.f), 2, 2), complex)
        delta = s[:, 0, 0] * s[:, 1, 1] - s[:, 0, 1] * s[:, 1, 0]
        for (ed, es, er, ex, el, et), a, b in ((self.forward, 0, 1), (self.reverse, 1, 0)):
            d = 1 - es * s[:, a, a] - el * s[:, b, b] + es * el * delta
            raw[:, a, a] = ed + er * (s[:, a, a] - el * delta) / d
            raw[:, b, a] = ex + et * s[:, b, a] / d
        return Network(self.f, raw)

    def standards(self, kit=None, second_kit=None):
        """Raw short, open, load and thru, as keywords for `solt`."""
        kit = kit or Kit.ideal()
        raw = {"thru": self.measure(kit.network("thru", self.f))}
        for name in ("short", "open", "load"):
            s = np.zeros((len(self.f), 2, 2), complex)
            for port, member in enumerate((kit, second_kit or kit)):
                s[:, port, port] = member.network(name, self.f).s[:, 0, 0]
            raw[name] = self.measure(s)
        return raw


def coax_kit(folder, thru=True):
    """The data-based kit of the 40 GHz coaxial set."""
    return Kit.from_networks(
        short=folder / "short(f)_101180.s1p",
        open=folder / "open(f)_101165.s1p",
        load=folder / "match(f)_101170.s1p",
        thru=folder / "Thru(ff)_101504.s2p" if thru else None,
    )


def coax_standards(folder):
    """The raw files of the 40 GHz coaxial set, as keywords for `solt`."""
    raw = {
        name: tuple(folder / f"raw/{stem}_p{port}_S_param_001.s2p" for port in (1, 2))
        for name, stem in (("short", "short"), ("open", "open"), ("load", "match"))
    }
    return raw | {"thru": folder / "raw/thru_S_param_001.s2p"}
