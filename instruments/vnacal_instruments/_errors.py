class DriverError(Exception):
    """The analyzer cannot be reached, refused something or sent bad data."""


class LinkError(DriverError):
    """The conversation broke off, so the analyzer may still owe a reply."""
