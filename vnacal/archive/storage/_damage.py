"""The error for a file that is not as it was written."""

from vnacal._errors import ArchiveError


class DamageError(ArchiveError):
    """Unlike a missing or busy archive, this is a failed check."""
