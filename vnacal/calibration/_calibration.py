"""A solved calibration, with everything that it was solved from."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from vnacal._errors import CalibrationError, InputError
from vnacal._frozen import FrozenMap
from vnacal._records import record, set_fields
from vnacal._types import Reals
from vnacal._units import whole_number
from vnacal.calibration._correction import apply_terms, is_filler, terms_of_ports
from vnacal.calibration._finding import Finding
from vnacal.calibration._kit import Kit, KitLike, kits_for
from vnacal.calibration._method import Solution, checked_method
from vnacal.calibration._recipe import Recipe
from vnacal.calibration._replacement import with_changes
from vnacal.calibration._terms import Terms
from vnacal.network import Network, NetworkLike, as_network
from vnacal.network._grid import describe_grid, require_same_grid


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@record("calibration")
@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Error terms with their raw standards, kits and settings. A method such as `solt` makes one.

    `settings` are those of the sweep and `analyzer` its identity, where a `Bench` took the
    standards. `time` is UTC in ISO 8601.
    """

    _recipe: Recipe
    _solution: Solution
    settings: Mapping[str, Any] = field(default_factory=dict)
    analyzer: str | None = None
    time: str = field(default_factory=utc_now)
    _findings: tuple[Finding, ...] | None = None  # once judged against the analyzer's history

    def __post_init__(self) -> None:
        set_fields(self, settings=FrozenMap(self.settings))

    @classmethod
    def from_terms(cls, terms: Terms) -> Calibration:
        """A calibration that was solved elsewhere: it corrects, but cannot be solved again."""
        if not isinstance(terms, Terms):
            raise InputError(f"terms must be a Terms, not {type(terms).__name__}.")
        return cls(Recipe("terms", tuple(range(1, terms.ports + 1)), {}), Solution(terms))

    @property
    def terms(self) -> Terms:
        return self._solution.terms

    @property
    def f(self) -> Reals:
        return self.terms.f

    @property
    def method(self) -> str:
        return self._recipe.method

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyzer's port numbers, in the order of the terms and of corrected networks."""
        return self._recipe.ports

    @property
    def standards(self) -> Mapping[str, Network]:
        """The raw standards, by labels such as "open@1" and "thru@1,2"."""
        return self._recipe.standards

    @property
    def kits(self) -> tuple[Kit, ...]:
        """One kit per port; none for a method that needs none."""
        return self._recipe.kits

    @property
    def results(self) -> Mapping[str, Any]:
        """What the method learnt beside the terms, such as an unknown thru."""
        return FrozenMap(self._solution.results)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What is wrong or doubtful. A sound calibration has none."""
        from vnacal.calibration.diagnosis import diagnose

        return diagnose(self) if self._findings is None else self._findings

    def correct(
        self,
        raw: NetworkLike,
        flipped: NetworkLike | None = None,
        interpolate: bool = False,
        *,
        ports: int | Sequence[int] | None = None,
        again: bool = False,
    ) -> Network:
        """Remove the analyzer's errors from `raw`.

        `flipped` is the device turned round on a one-path analyzer. `ports` says where a device
        with fewer ports than the calibration was connected. `again` allows a second tier of
        correction, on data that is corrected already.
        """
        sweep = as_network(raw, "raw")
        turned = None if flipped is None else as_network(flipped, "flipped")
        if not again and "corrected" in (sweep.origin, turned and turned.origin):
            raise CalibrationError(
                "This sweep is corrected already. Give the raw sweep, or, for a second tier of "
                "correction, pass again=True."
            )
        terms, sweep = self._fit_ports(sweep, ports)
        remedy = "Measure on the calibration's grid, or pass interpolate=True."
        require_same_grid(terms.f, "the calibration", sweep.f, "the sweep", remedy)
        return apply_terms(terms, sweep, turned)

    def _fit_ports(self, raw: Network, ports: int | Sequence[int] | None) -> tuple[Terms, Network]:
        if ports is None:
            if self.terms.ports == 1 and raw.ports > 1:
                return self.terms, own_reflection(raw, None, "The sweep")
            if raw.ports != self.terms.ports:
                raise CalibrationError(
                    f"The sweep is a {raw.ports}-port, but the calibration has {self.terms.ports} "
                    "ports. Say with ports= where a smaller device was connected."
                )
            return self.terms, raw
        chosen = [
            whole_number(p, "ports") for p in (ports if isinstance(ports, Sequence) else [ports])
        ]
        if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(self.ports):
            raise InputError(f"Choose distinct ports among the calibration's {self.ports}.")
        rows = [self.ports.index(port) for port in chosen]
        if raw.ports == self.terms.ports > len(rows):
            raw = raw.subnetwork(*(row + 1 for row in rows))
        elif raw.ports > self.terms.ports == 1:
            raw = raw.subnetwork(*chosen)
        if raw.ports != len(rows):
            raise CalibrationError(f"The sweep is a {raw.ports}-port, but ports are {chosen}.")
        whole = rows == list(range(self.terms.ports))
        return self.terms if whole else terms_of_ports(self.terms, rows), raw

    def replace(
        self,
        *,
        kit: KitLike | None = None,
        swap: tuple[str, str] | None = None,
        standards: Mapping[str, NetworkLike | None] | None = None,
        **changes: Any,
    ) -> Calibration:
        """Solve again with something changed; what is not given stays.

        `open=…` replaces a standard as its method takes it, and `standards={"open@2": …}` one
        sweep. `swap=("open@1", "short@1")` exchanges two labels, and `swap=("open", "short")` does
        so on every port. Other keywords are options of the method.
        """
        if not self.standards:
            raise CalibrationError("This calibration holds only terms; it cannot be solved again.")
        recipe = with_changes(self._recipe, swap, standards or {}, changes)
        if kit is not None:
            if not self.kits:
                raise CalibrationError(f"A {self.method} calibration uses no kit.")
            recipe = dataclasses.replace(recipe, kits=kits_for(kit, len(self.ports)))
        solution = solve(recipe)._solution
        return dataclasses.replace(self, _recipe=recipe, _solution=solution, _findings=None)

    def __repr__(self) -> str:
        return f"<Calibration: {self.method}, ports {self.ports}, {describe_grid(self.f)}>"


def solve(
    recipe: Recipe, settings: Mapping[str, Any] | None = None, analyzer: str | None = None
) -> Calibration:
    return Calibration(recipe, checked_method(recipe).solve(recipe), settings or {}, analyzer)


def own_reflection(network: Network, port: int | None, name: str) -> Network:
    """The one-port in `network`: that of `port`, or the only one that was measured."""
    if network.ports == 1:
        return network
    if port is None:
        measured = [p + 1 for p in range(network.ports) if not is_filler(network.s[:, p, p])]
        if len(measured) != 1:
            raise CalibrationError(
                f"{name} is a {network.ports}-port, but the calibration has one port. Say which "
                "reflection is meant, with .subnetwork(port) or the port argument."
            )
        port = measured[0]
    return network.subnetwork(port)
