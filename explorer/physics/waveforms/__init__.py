"""Waveform families, found by name."""

from functools import cache

from explorer.physics.waveforms.binary import Binary, chirp_mass_from_time, chirp_time, column, empty_table, table_of
from explorer.physics.waveforms.family import Family, Physics
from explorer.physics.waveforms.harmonics import HARMONIC_MODELS, HarmonicModel
from explorer.physics.waveforms.inspiral import Newtonian, TaylorF2
from explorer.physics.waveforms.lal_models import LalFamily

__all__ = [
    "BUILT_IN",
    "Binary",
    "Family",
    "HarmonicModel",
    "Physics",
    "chirp_mass_from_time",
    "chirp_time",
    "column",
    "empty_table",
    "family",
    "searchable",
    "table_of",
    "whole_model",
]

BUILT_IN: dict[str, Family] = {model.name: model for model in (Newtonian(), TaylorF2())}


@cache
def family(name: str) -> Family:
    """``newtonian``, ``taylorf2``, or a dominant-mode frequency-domain approximant of LAL."""
    return BUILT_IN.get(name.lower()) or LalFamily(name)


def searchable(name: str) -> str:
    """The name itself, or that of its dominant family if it is a model with higher modes, which makes no bank.

    >>> searchable("imrphenomxphm"), searchable("IMRPhenomD")
    ('IMRPhenomXAS', 'IMRPhenomD')
    """
    known = next((model for title, model in HARMONIC_MODELS.items() if title.lower() == name.lower()), None)
    return known.dominant if known and known.physics.higher_modes else name


@cache
def whole_model(name: str) -> Family | HarmonicModel:
    """As ``family``, but a model with precession or higher modes keeps them."""
    known = next((known for known in HARMONIC_MODELS if known.lower() == name.lower()), None)
    return HarmonicModel(known, family(HARMONIC_MODELS[known].dominant)) if known else family(name)
