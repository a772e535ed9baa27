"""Which model suits a source, and which models lack one part of its physics."""

from explorer.inference.samples import Samples, interval
from explorer.inference.settings import EstimateSettings
from explorer.physics.waveforms import HarmonicModel, whole_model
from explorer.physics.waveforms.harmonics import HARMONIC_MODELS

TWO_STARS = "IMRPhenomXAS_NRTidalv3"
MIXED_PAIR = "IMRPhenomNSBH"
BLACK_HOLES = "IMRPhenomXPHM"
NEUTRON_STAR = 2.5
"""Source-frame solar masses below which a body may have tides."""
_TWO_STARS_CHIRP_MASS = 1.8
"""That of two stars of 2.07 M☉. Below it the chirp mass decides alone, as tides can bias each mass by a factor of 2."""
_TORN_APART = 0.25
"""m₂/m₁ above which a star's tides matter more than precession and higher modes. A heavier hole swallows it whole."""
_STARS_PRIOR = {"max_spin": 0.89, "mass_ratio": (0.125, 1.0)}
"""For two neutron stars, these take the place of the defaults: the LVK's high-spin prior."""
LOW_SPIN = 0.05
"""The largest spin in the LVK's low-spin prior, which is that of the Galaxy's binary pulsars when they merge."""


def fuller_model(samples: Samples) -> str:
    """The one that suits the masses of an aligned posterior."""
    names = ("chirp_mass_source", "mass_2_source", "mass_2", "mass_ratio")
    chirp_mass, lighter, redshifted, ratio = (interval(samples[name]).median for name in names)
    if chirp_mass < _TWO_STARS_CHIRP_MASS:
        return TWO_STARS
    return MIXED_PAIR if max(lighter, redshifted / 1.1) < NEUTRON_STAR and ratio > _TORN_APART else BLACK_HOLES


def with_usual_priors(settings: EstimateSettings) -> EstimateSettings:
    """For a model of two neutron stars, the ranges that were left at their defaults become theirs."""
    if whole_model(settings.waveform or "newtonian").physics.neutron_stars < 2:
        return settings
    plain = EstimateSettings()
    return settings.replace(
        **{key: to for key, to in _STARS_PRIOR.items() if getattr(settings, key) == getattr(plain, key)}
    )


def rivals(settings: EstimateSettings) -> dict[str, EstimateSettings]:
    """The same settings without higher modes, without precession and without tides, for those that are allowed."""
    assert settings.waveform
    model = whole_model(settings.waveform)
    found = {}
    if isinstance(model, HarmonicModel):
        for part in ("higher_modes", "precession"):
            if getattr(model.physics, part) and (part != "precession" or settings.max_spin):
                lacking = (model.physics._replace(**{part: False}), model.dominant.name)
                name = next((name for name, known in HARMONIC_MODELS.items() if known == lacking), model.dominant.name)
                found[part] = settings.replace(waveform=name)
    if model.physics.neutron_stars and settings.max_lambda:
        found["tides"] = settings.replace(max_lambda=0)
    return found
