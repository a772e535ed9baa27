"""Edits of a source's spins, tides and model that never end in a refusal of the model.

Each gives the new source, and sentences on whatever else had to change.
"""

from math import atan2, cos, degrees, hypot, radians, sin
from typing import NamedTuple

from explorer.physics.waveforms import Physics, whole_model
from explorer.scenario.sources import IN_PLANE, Injection, model_with

Edited = tuple[Injection, list[str]]
_DECIMALS = 6
_FIRST_SIZE = 0.7
_FIRST_TILT_DEG = 45.0
"""Given to a spin that has none, when it is asked to turn."""
_LARGEST_PART = 0.99


class SpinVector(NamedTuple):
    """A dimensionless spin at 20 Hz. The tilt is from the orbit's axis, and the azimuth about it from LAL's x axis."""

    size: float
    tilt_deg: float
    azimuth_deg: float

    @classmethod
    def of(cls, source: Injection, body: int) -> "SpinVector":
        """Of body 1, the heavier, or of body 2."""
        x, y, z = (getattr(source, f"spin{body}{axis}") + 0.0 for axis in ("x", "y", ""))  # which makes −0 into 0
        return cls(hypot(x, y, z), degrees(atan2(hypot(x, y), z)), degrees(atan2(y, x)) % 360)

    def fields(self, body: int) -> dict[str, float]:
        """As ``Injection`` has it.

        >>> SpinVector(0.5, 90, 180).fields(1)
        {'spin1x': -0.5, 'spin1y': 0.0, 'spin1': 0.0}
        """
        tilt, azimuth = radians(self.tilt_deg), radians(self.azimuth_deg)
        parts = {"x": sin(tilt) * cos(azimuth), "y": sin(tilt) * sin(azimuth), "": cos(tilt)}
        size = min(self.size, _LARGEST_PART)
        return {f"spin{body}{axis}": round(size * part, _DECIMALS) + 0.0 for axis, part in parts.items()}


def _lacking(physics: Physics, fields: dict[str, float]) -> dict[str, tuple[str, ...]]:
    """What a model would drop of these fields: its name in words, and the fields that hold it."""
    dropped = {
        "tilted spins": IN_PLANE * (not physics.precession),
        "tides": ("lambda1", "lambda2") * (physics.neutron_stars == 0),
        "tides on the heavier body": ("lambda1",) * (physics.neutron_stars == 1),
        "spin on the lighter body": ("spin2",) * (physics.neutron_stars == 1),
    }
    return {words: names for words, names in dropped.items() if any(fields[name] for name in names)}


def with_bodies(source: Injection, **changes: float) -> Edited:
    """Other spins or tides, in a model that has them."""
    fields = dict(source) | changes
    before = whole_model(source.waveform)
    lacking = list(_lacking(before.physics, fields))
    if source.waveform == "newtonian" and not lacking and any(changes.values()):
        lacking = ["spins"]
    if not lacking:
        return source.replace(**changes), []
    tides = bool(fields["lambda1"] or fields["lambda2"])
    name = model_with(any(fields[part] for part in IN_PLANE), tides)
    had, has = before.physics.higher_modes, whole_model(name).physics.higher_modes
    besides = ", which has no higher modes" if had > has else ", which adds higher modes too" if has > had else ""
    words = f"The waveform is now {name}{besides}. The {before.name} model has no {' or '.join(lacking)}."
    return source.replace(**changes, waveform=name), [words]


def with_spin(source: Injection, body: int, **changes: float) -> Edited:
    """Another ``size``, ``tilt_deg`` or ``azimuth_deg`` of one spin."""
    spin = SpinVector.of(source, body)._replace(**changes)
    words = []
    if changes.get("azimuth_deg") and spin.tilt_deg % 180 == 0:
        spin = spin._replace(tilt_deg=_FIRST_TILT_DEG)
        words.append(f"Spin {body} was tilted by {_FIRST_TILT_DEG:g}°, so that it has an azimuth.")
    if "size" not in changes and spin.tilt_deg and not spin.size:
        spin = spin._replace(size=_FIRST_SIZE)
        words.append(f"Spin {body} was given a size of {_FIRST_SIZE:g}, so that it has a tilt.")
    edited, moved = with_bodies(source, **spin.fields(body))
    return edited, moved + words


def with_model(source: Injection, waveform: str) -> Edited:
    """Another model, without whatever spins and tides it lacks."""
    model = whole_model(waveform)
    lacking = _lacking(model.physics, dict(source))
    zeros = {name: 0.0 for names in lacking.values() for name in names}
    words = f"The {model.name} model has no {' or '.join(lacking)}, so those were set to zero."
    kept = " Each spin keeps its part along the orbit's axis." * ("tilted spins" in lacking)
    return source.replace(**zeros, waveform=waveform), [words + kept] * bool(lacking)
