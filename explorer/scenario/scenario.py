"""The scenario itself, and the network that it describes."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from explorer.errors import InputError
from explorer.limits import LONGEST_UNCHUNKED, MAX_DETECTORS, MAX_INJECTIONS, MAX_SIMULATED_SAMPLES
from explorer.physics.network import Detector, Network
from explorer.physics.noise import NoiseCurve
from explorer.physics.waveforms import searchable
from explorer.scenario.detector import DetectorSpec
from explorer.scenario.model import Model
from explorer.scenario.settings import DataSettings, Population, SearchSettings
from explorer.scenario.sources import Glitch, Injection

FORMAT = 1
_NARROWEST_BAND = 10.0


class Scenario(Model):
    """Everything that decides a result, apart from strain files.

    >>> scenario = Scenario(detectors=["H1", "L1"]).replace(search={"threshold": 8})
    >>> scenario.network().names, scenario.search.threshold
    (('H1', 'L1'), 8.0)
    """

    format: int = Field(FORMAT, ge=1, description="Version of this layout.")
    title: str = Field("", max_length=200, description="Free text.")
    seed: int = Field(0, ge=0, lt=2**53, description="Of the simulated noise and of a campaign's draws.")
    detectors: tuple[DetectorSpec, ...] = Field(min_length=1, max_length=MAX_DETECTORS)
    data: DataSettings = DataSettings()
    injections: tuple[Injection, ...] = Field((), max_length=MAX_INJECTIONS)
    glitches: tuple[Glitch, ...] = Field((), max_length=MAX_INJECTIONS)
    search: SearchSettings = Field(SearchSettings(), validate_default=True)
    population: Population = Population()

    @model_validator(mode="before")
    @classmethod
    def _not_newer(cls, values: Any) -> Any:
        version = values.get("format") if isinstance(values, Mapping) else None
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"This scenario has format {version}, and this release reads up to {FORMAT}. Upgrade Chirp Explorer"
            )
        return values

    @field_validator("search")
    @classmethod
    def _default_templates(cls, search: SearchSettings, info: ValidationInfo) -> SearchSettings:
        """A search that names no family takes the dominant one of a source with higher modes."""
        source = next((source for source in info.data.get("injections", ()) if source.has_higher_modes), None)
        if source is None or "waveform" in search.model_fields_set:
            return search
        return search.replace(waveform=searchable(source.waveform))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [spec.name for spec in self.detectors]
        for spec in self.detectors:
            if names.count(spec.name) > 1:
                raise ValueError(f"Two detectors are named {spec.name}. Rename one, and give it site = {spec.name!r}")
            if spec.aligned_with is not None and spec.aligned_with not in names:
                raise ValueError(f"{spec.name} is aligned_with {spec.aligned_with!r:.40}, which is not in the network")
        for glitch in self.glitches:
            if glitch.detector not in names:
                raise ValueError(f"A glitch is in {glitch.detector!r:.40}, which is not in the network")
        samples = min(self.data.duration, LONGEST_UNCHUNKED) * self.data.sample_rate * len(names)
        if samples > MAX_SIMULATED_SAMPLES:
            raise ValueError(
                f"The data would hold {samples:.3g} samples at once, above the limit of {MAX_SIMULATED_SAMPLES:.3g}. "
                "Lower data.duration or data.sample_rate"
            )
        return self

    def network(self, measured: Mapping[str, NoiseCurve] | None = None) -> Network:
        """The detectors with their geometry, noise and band. ``measured`` spectra replace the scenario's curves."""
        band = (self.search.f_low, self.search.f_high)
        return _network(self.detectors, *band, measured) if measured else _cached_network(self.detectors, *band)


def _network(
    specs: tuple[DetectorSpec, ...],
    f_low: float | None,
    f_high: float,
    measured: Mapping[str, NoiseCurve] | None = None,
) -> Network:
    by_name = {spec.name: spec for spec in specs}
    detectors = []
    for spec in specs:
        curve = (measured or {}).get(spec.name) or spec.curve()
        chosen = [cut for cut in (spec.f_low, f_low) if cut is not None] or [curve.f_low]
        low, high = max(*chosen, curve.f_min), min(f_high, curve.f_max)
        if high - low < _NARROWEST_BAND:
            raise InputError(
                f"{spec.name} has no usable band: it would run from {low:g} to {high:g} Hz with the noise curve "
                f"{curve.title}. Lower f_low or raise f_high."
            )
        leader = spec
        for _ in specs:
            leader = by_name[leader.aligned_with or leader.name]
        detector = Detector(spec.name, spec.geometry(), curve, low, high, leader.geometry())
        if not detector.weight > 0:
            raise InputError(f"The noise curve {curve.title} of {spec.name} has no values from {low:g} to {high:g} Hz.")
        detectors.append(detector)
    return Network(tuple(detectors))


# The same settings give the same object, so that caches keyed on a network hit.
_cached_network = lru_cache(maxsize=32)(_network)
