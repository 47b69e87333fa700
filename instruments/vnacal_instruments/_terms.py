"""Sending error terms to an analyzer and fetching its own, for the families that allow it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from vnacal_instruments._data import Complexes, ErrorTerms, Reals
from vnacal_instruments._errors import DriverError, NoCalibrationError
from vnacal_instruments._pieces import Piece, same_frequencies
from vnacal_instruments._scpi_analyzer import ScpiAnalyzer

_KINDS = ("leakage", "match", "tracking")
# What an uploaded calibration depends on, or would be distorted by.
_CALIBRATED_STATE = (
    *("start", "stop", "points", "spacing", "segment", "if_bandwidth", "power"),
    *("correction", "port extension", "fixture", "factory", "frequency offset"),
)
_STORAGE_ERROR = 1e-6  # relative; analyzers hold terms in 32 bits
_CORRECTION_ERROR = 2e-3


class TermAnalyzer(ScpiAnalyzer):
    @abstractmethod
    def term_command(self, kind: str, receiver: int, source: int) -> tuple[str, str] | None:
        """The header and the arguments that address a term; None if the analyzer lacks it."""

    @abstractmethod
    def begin_terms(self, ports: Sequence[int]) -> None: ...

    @abstractmethod
    def finish_terms(self) -> None:
        """Make the terms that were written the active calibration."""

    @abstractmethod
    def set_format(self) -> None:
        """Choose how arrays are transferred."""

    @abstractmethod
    def terms_frequencies(self) -> Reals:
        """The frequencies of the terms that can be read; an error if they are not the user's."""

    @abstractmethod
    def measure_both(
        self, piece: Piece, ports: Sequence[int]
    ) -> tuple[Complexes, Complexes] | None:
        """Raw and corrected data of one sweep, if the analyzer can give both."""

    def upload_terms(self, terms: ErrorTerms, ports: Sequence[int]) -> None:
        """The analyzer is left sweeping with the terms, and with the settings that they need."""
        if not self.capabilities.error_terms:
            return super().upload_terms(terms, ports)
        ports = self._checked(ports)
        self._check_terms(terms, ports)
        (piece, _), *others = self._parts_in_force()
        if others or piece.points != len(terms.f) or not same_frequencies(terms.f, piece.f):
            raise DriverError(
                "The analyzer can hold terms only for one sweep of its own, and this sweep is "
                "stitched from several. Calibrate with fewer points or segments."
                if others
                else "The terms are for other frequencies than the sweep that is configured."
            )
        self.panel.keep(["correction"])
        self._parts = []
        try:
            self.link.retrying(partial(self._upload, terms, ports, piece))
        except BaseException as error:
            # Half of a calibration must not come into force.
            self.panel.on_put_back("correction", f"{self.header('correction')} 0")
            if isinstance(error, DriverError):
                raise type(error)(f"{error} The analyzer's correction is left off.") from None
            raise
        self.panel.keep(_CALIBRATED_STATE)
        return self.restore()

    def download_terms(self, ports: Sequence[int]) -> ErrorTerms:
        """The front panel is put back first, so that the terms are those of its own sweep."""
        if not self.capabilities.error_terms:
            return super().download_terms(ports)
        ports = self._checked(ports)
        self.restore()
        terms = self.link.retrying(partial(self._download, ports))
        self.restore()
        return terms

    def _addresses(
        self, ports: Sequence[int]
    ) -> Iterator[tuple[str, int, int, tuple[str, str] | None]]:
        for kind, (row, receiver), (column, source) in product(
            _KINDS, enumerate(ports), enumerate(ports)
        ):
            yield kind, row, column, self.term_command(kind, receiver, source)

    def _check_terms(self, terms: ErrorTerms, ports: Sequence[int]) -> None:
        for kind, row, column, address in self._addresses(ports):
            values = getattr(terms, kind)
            if values.shape != (len(terms.f), len(ports), len(ports)):
                raise DriverError(f"These terms are not those of {len(ports)} ports.")
            if not np.isfinite(values).all():
                raise DriverError("Only a calibration of every direction can be uploaded.")
            if address is None and values[:, row, column].any():
                raise DriverError(
                    f"{self.identity} has no isolation terms, and would correct differently. "
                    "Calibrate without isolation, and upload that."
                )

    def _upload(self, terms: ErrorTerms, ports: Sequence[int], piece: Piece) -> None:
        self.begin_terms(sorted(ports))
        for kind, row, column, address in self._addresses(ports):
            if address is not None:
                values = getattr(terms, kind)[:, row, column].astype(complex).view(float)
                self.scpi.send(f"{address[0]} {address[1]},{self.scpi.encoded(values)}")
        self.finish_terms()
        stored = self._read_terms(terms.f, ports)
        for kind in _KINDS:
            if not np.allclose(getattr(stored, kind), getattr(terms, kind), _STORAGE_ERROR, 1e-10):
                raise DriverError(
                    f"The {kind} terms read back differently from how they were sent."
                )
        if not self.scpi.number(f"{self.header('correction')}?"):
            raise DriverError("The analyzer took the terms, but does not apply them.")
        if both := self.measure_both(piece, ports):
            raw, shown = both
            error = (abs(_corrected(terms, raw) - shown) / (1 + abs(shown))).max()
            if not error <= _CORRECTION_ERROR:
                raise DriverError(
                    f"With these terms the analyzer's result differs from ours by {error:.2g}, so "
                    "it applies them to other data than it hands out as raw."
                )

    def _download(self, ports: Sequence[int]) -> ErrorTerms:
        self.set_format()
        if not self.scpi.number(f"{self.header('correction')}?"):
            raise NoCalibrationError("The analyzer has no calibration switched on.")
        return self._read_terms(self.terms_frequencies(), ports)

    def _read_terms(self, f: Reals, ports: Sequence[int]) -> ErrorTerms:
        terms = ErrorTerms(f, *np.zeros((3, len(f), len(ports), len(ports)), complex))
        for kind, row, column, address in self._addresses(ports):
            if address is None:
                continue
            values = self.scpi.optional_array(f"{address[0]}? {address[1]}", 2 * len(f))
            if values is not None:
                getattr(terms, kind)[:, row, column] = values.view(complex)
            elif kind != "leakage" or row == column:  # a calibration may omit isolation
                raise NoCalibrationError(
                    f"The analyzer's calibration has no term {address[1]}, so it is not a full "
                    f"calibration of ports {', '.join(map(str, ports))}."
                )
        return terms


def _corrected(terms: ErrorTerms, raw: Complexes) -> Complexes:
    """S = B A⁻¹, of the waves that leave (B) and enter (A) the device under each source."""
    leaving = (raw - terms.leakage) / terms.tracking
    return np.asarray(leaving @ np.linalg.inv(np.eye(raw.shape[1]) + terms.match * leaving))
