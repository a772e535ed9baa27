"""The exceptions that callers are meant to catch."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and is fit to show as it is."""


class Cancelled(Exception):
    """The work was stopped on request before it finished."""


class WorkerError(RuntimeError):
    """A cluster's workers or scheduler failed in a way that running the task again did not mend."""
