"""The base of every part of a scenario: immutable, strict about keys, and clear about what is wrong."""

import difflib
from collections.abc import Mapping, Sized
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from explorer.errors import InputError
from explorer.physics.times import EARLIEST_TIME, LATEST_TIME, gps_from_utc
from explorer.physics.waveforms import BUILT_IN

_MOST_PROBLEMS = 5
_LONGEST_QUOTE = 60
DETECTOR_PATTERN = r"^[A-Za-z][A-Za-z0-9_-]{0,15}$"
_WAVEFORM_PATTERN = r"^\w{1,64}$"
_PATTERN_MEANINGS = {
    DETECTOR_PATTERN: "a letter followed by up to 15 letters, digits, - or _",
    _WAVEFORM_PATTERN: "the name of a waveform, such as IMRPhenomXAS",
}


def _gps(value: Any) -> Any:
    """A UTC date, also as text, becomes GPS seconds. Anything else is left for the field to judge."""
    if isinstance(value, str) and ":" in value:
        value = datetime.fromisoformat(value.removesuffix("UTC").strip())
    return gps_from_utc(value) if isinstance(value, datetime) else value


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the range {pair[0]:g} to {pair[1]:g} is reversed; give the lower end first")
    return pair


def _waveform_name(name: str) -> str:
    return name.lower() if name.lower() in BUILT_IN else name


Rising = AfterValidator(_rising)
GpsTime = Annotated[float, BeforeValidator(_gps), Field(ge=EARLIEST_TIME, le=LATEST_TIME)]
ChirpMass = Annotated[float, Field(ge=0.1, le=500)]
MassRatio = Annotated[float, Field(ge=1, le=20)]
Spin = Annotated[float, Field(ge=-0.99, le=0.99)]
Deformability = Annotated[float, Field(ge=0, le=5000)]
Frequency = Annotated[float, Field(ge=2, le=8192)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Snr = Annotated[float, Field(gt=0, le=1e5)]
Distance = Annotated[float, Field(ge=1e-3, le=1e6)]
WaveformName = Annotated[str, Field(pattern=_WAVEFORM_PATTERN), AfterValidator(_waveform_name)]


def _shortened(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


def _cause(problem: Mapping[str, Any]) -> str:
    """One of pydantic's findings, without its words for Python's types."""
    limits = problem.get("ctx", {})
    given = problem["input"]
    match problem["type"]:
        case "missing":
            return "a value is required"
        case "value_error":
            return problem["msg"].removeprefix("Value error, ").rstrip(".")
        case "too_long":
            count = limits["actual_length"]
            return f"{f'{count:,}' if count else 'too many'} were given, and the limit is {limits['max_length']:,}"
        case "too_short":
            return f"give at least {limits['min_length']}, not {limits['actual_length']}"
        case "string_too_long":
            return f"it has {len(given):,} characters, and the limit is {limits['max_length']:,}"
        case "string_pattern_mismatch":
            rule = f"input should be {_PATTERN_MEANINGS.get(limits['pattern'], 'of the form ' + limits['pattern'])}"
        case "tuple_type":
            rule = "input should be a list"
        case "model_type":
            rule = "input should be a table of keys and values"
        case "float_parsing":
            rule = "input should be a number"
        case "int_parsing" | "int_from_float":
            rule = "input should be a whole number"
        case _:
            rule = problem["msg"][0].lower() + problem["msg"][1:].rstrip(".")
    return f"{rule}, not {_shortened(given)}"


def _follows_from_another(problem: Mapping[str, Any]) -> bool:
    """Pydantic leaves out the items of a list that it refuses, and may then find the list too short."""
    given = problem["input"]
    return problem["type"] == "too_short" and isinstance(given, Sized) and len(given) > problem["ctx"]["actual_length"]


def _describe(error: ValidationError) -> str:
    """Pydantic's findings as sentences, such as "detectors 2.noise_scale: input should be …"."""
    problems = [problem for problem in error.errors() if not _follows_from_another(problem)]
    lines = []
    for problem in problems[:_MOST_PROBLEMS]:
        # People count the items of a list from one.
        place = "".join(f" {part + 1}" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
        lines.append(f"{place}: {_cause(problem)}." if place else f"{_cause(problem)}.")
    return " ".join(lines)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    """Rewords errors at the outermost call only: in ``__init__`` it would hide where in a scenario a part lies."""

    def __call__(cls, *args: Any, **values: Any) -> Any:
        try:
            return super().__call__(*args, **values)
        except ValidationError as error:
            raise InputError(_describe(error)) from None


class Model(BaseModel, metaclass=_RaisesInputError):
    """Constructing one with a bad value raises ``InputError``. Keys may have any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        lowered: dict[str, Any] = {}
        for given, value in values.items():
            key = str(given).lower()
            if key not in cls.model_fields:
                close = difflib.get_close_matches(key, cls.model_fields, 1)
                hint = f"did you mean {close[0]!r}" if close else f"the keys are {', '.join(cls.model_fields)}"
                raise ValueError(f"unknown key {given!r:.60} ({hint})")
            if key in lowered:
                raise ValueError(f"the key {key!r} is given twice")
            lowered[key] = value
        return lowered

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """From nested dictionaries and lists, as read from TOML or JSON."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(_describe(error)) from None

    def to_dict(self) -> dict[str, Any]:
        """Nested dictionaries and lists. Defaults are written out, so that a stored copy never shifts with them."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed. A dictionary changes just those keys of a nested part.

        >>> from explorer import Scenario
        >>> longer = Scenario(detectors=["H1"]).replace(data={"duration": 64})
        >>> longer.data.duration, longer.data.sample_rate
        (64.0, 2048)
        """
        values = dict(self)
        for key, change in changes.items():
            current = values.get(key)
            values[key] = change
            if isinstance(change, Mapping) and isinstance(current, Model):
                values[key] = dict(current) | dict(change)
        return self.from_dict(values)
