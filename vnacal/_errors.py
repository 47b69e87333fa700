"""The one family of errors, and the one warning."""

import warnings


class VnacalError(Exception):
    """Base of every error that vnacal raises on purpose."""


class InputError(VnacalError, ValueError):
    """An argument that cannot be right, whatever the data."""


class FormatError(VnacalError):
    """A file that cannot be read or written without guessing."""


class CalibrationError(VnacalError):
    """Standards, terms, fixtures or sweeps that do not fit together."""


class InstrumentError(VnacalError):
    """The analyzer cannot be reached, refused a setting or sent bad data."""


class ArchiveError(VnacalError):
    """The archive is missing, damaged, busy or lacks what was asked for."""


class VnacalWarning(UserWarning):
    """A result that stands, with a doubt that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, VnacalWarning, stacklevel=3)
