class DriverError(Exception):
    """The analyzer cannot be reached, refused something or sent bad data."""


class LinkError(DriverError):
    """The conversation broke off or made no sense. It may go better on a new connection."""


class LinkTimeoutError(LinkError):
    """The reply did not come, or not all of it, by its deadline."""


class NoCalibrationError(DriverError):
    """The analyzer holds no calibration whose terms could be used."""
