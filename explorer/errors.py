"""The exceptions that callers are meant to catch."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and is fit to show as it is."""


class MissingDetail(InputError):
    """A strain file does not give its ``detector``, ``start`` or ``sample_rate``, so the user must be asked."""

    def __init__(self, message: str, detail: str = "", file: str = "") -> None:
        super().__init__(message)
        self.detail, self.file = detail, file


class Cancelled(Exception):
    """The work was stopped on request before it finished."""


class WorkerError(RuntimeError):
    """A cluster's workers or scheduler failed in a way that running the task again did not mend."""
