"""The errors that mpsd reports."""


class Error(OSError):
    """mpsd cannot be reached, or has turned a request down."""


class NotFound(Error):
    """mpsd has no stream of that name."""


class Refused(Error):
    """The reader's memory or CPU time does not fit. The message has the figures."""
