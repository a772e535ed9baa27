"""The base of every part of a scenario: immutable, strict about keys, and clear about what is wrong."""

import difflib
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from explorer.errors import InputError
from explorer.physics.times import gps_from_utc
from explorer.physics.waveforms import BUILT_IN

_MOST_PROBLEMS = 5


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
GpsTime = Annotated[float, BeforeValidator(_gps), Field(ge=0, le=4e9)]
ChirpMass = Annotated[float, Field(ge=0.1, le=500)]
MassRatio = Annotated[float, Field(ge=1, le=20)]
Spin = Annotated[float, Field(ge=-0.99, le=0.99)]
Frequency = Annotated[float, Field(ge=2, le=8192)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Snr = Annotated[float, Field(gt=0, le=1e5)]
Distance = Annotated[float, Field(ge=1e-3, le=1e6)]
WaveformName = Annotated[str, Field(pattern=r"^\w{1,64}$"), AfterValidator(_waveform_name)]


def _describe(error: ValidationError) -> str:
    """Pydantic's findings as sentences, such as "detectors 2.noise_scale: input should be …"."""
    lines = []
    for problem in error.errors()[:_MOST_PROBLEMS]:
        # People count the items of a list from one.
        place = "".join(f" {part + 1}" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
        text = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if problem["type"] == "missing":
            text = "a value is required"
        elif problem["type"] != "value_error":
            text = f"{text[0].lower()}{text[1:]}, not {problem['input']!r:.60}"
        lines.append(f"{place}: {text}." if place else f"{text}.")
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
