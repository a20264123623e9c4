"""The exceptions that this project raises."""


class UnmixError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy, for an analyst."""


class Cancelled(Exception):
    """The user stopped the run."""
