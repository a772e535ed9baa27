"""The exceptions that callers are meant to catch."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and is fit to show as it is."""


class MissingDetail(InputError):
    """A strain file does not settle its ``detector``, ``start``, ``sample_rate`` or ``channel``: the user must say.

    For a channel, ``choices`` holds the names to choose from.
    """

    def __init__(self, message: str, detail: str = "", file: str = "", choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.detail, self.file, self.choices = detail, file, choices


class Cancelled(Exception):
    """The work was stopped on request before it finished."""


class WorkerError(RuntimeError):
    """A cluster's workers or scheduler failed in a way that running the task again did not mend."""
