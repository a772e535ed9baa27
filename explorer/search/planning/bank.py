"""The bank of waveforms: evenly spaced in ξ for Newtonian chirps, stochastic and cached for the others."""

import contextlib
import io
import zipfile
from collections.abc import Generator
from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np

from explorer.arrays import Real
from explorer.data.outputs import write_atomically
from explorer.errors import InputError
from explorer.limits import MAX_TEMPLATES
from explorer.physics.metric import maximise_over_time, network_metric
from explorer.physics.network import Network
from explorer.physics.sphere import random_sources
from explorer.physics.waveforms import Binary, Family, chirp_mass_from_time, chirp_time, family
from explorer.resources import cache_dir
from explorer.scenario import SearchSettings
from explorer.search.planning import placement
from explorer.search.runtime.progress import relay

_CACHE_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Bank:
    """Templates, shortest first."""

    waveform: str
    table: Real
    durations: Real
    """Seconds from the network's lowest cut-off to coalescence."""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def family(self) -> Family:
        return family(self.waveform)

    def binary(self, index: int) -> Binary:
        return Binary.from_row(self.table[index])


@lru_cache(maxsize=32)
def chirp_time_spacing(network: Network, mismatch: float) -> float:
    """The step in ξ that keeps 99 % of sources within the mismatch, by the network metric."""
    gamma = maximise_over_time(network_metric(network, *random_sources(np.random.default_rng(0), 500)))
    return float(2 * np.sqrt(mismatch / np.quantile(gamma[:, 0, 0], 0.99)))


def _cached(space: placement.Space) -> Real | None:
    try:
        with np.load(cache_dir("banks", f"{space.key}.npz")) as stored:
            return stored["table"] if stored["format"] == _CACHE_FORMAT else None
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        return None


@lru_cache(maxsize=32)
def _estimate(space: placement.Space) -> int:
    return placement.estimate_count(space)


def bank_size(network: Network, settings: SearchSettings, mismatch: float) -> int:
    """The number of templates, or a quick estimate for a stochastic bank that has not been placed yet."""
    low, high = settings.chirp_mass
    count = max(1, ceil((chirp_time(low) - chirp_time(high)) / chirp_time_spacing(network, mismatch)))
    if settings.waveform != "newtonian" and count <= MAX_TEMPLATES:
        space = placement.Space.of(network, settings, mismatch)
        table = _cached(space)
        count = _estimate(space) if table is None else len(table)
    if count > MAX_TEMPLATES:
        raise InputError(
            f"The bank would hold about {count:,} templates, above the limit of {MAX_TEMPLATES:,}. Raise the lower "
            "end of chirp_mass, f_low or mismatch, or narrow spin and max_mass_ratio."
        )
    return count


def longest_duration(network: Network, settings: SearchSettings) -> float:
    """Seconds in band of the longest waveform that the bank may hold."""
    corners = [
        Binary(settings.chirp_mass[0], ratio, spin, spin)
        for ratio in (1.0, settings.max_mass_ratio)
        for spin in settings.spin
    ]
    return max(family(settings.waveform).duration(binary, network.f_low) for binary in corners)


def build_bank(network: Network, settings: SearchSettings, mismatch: float) -> Generator[float, None, Bank]:
    """The bank for a mismatch. Yields the rough fraction done while a stochastic one is being placed."""
    count = bank_size(network, settings, mismatch)
    table: Real | None
    if settings.waveform == "newtonian":
        centres = np.linspace(chirp_time(settings.chirp_mass[1]), chirp_time(settings.chirp_mass[0]), 2 * count + 1)[
            1::2
        ]
        table = np.column_stack([chirp_mass_from_time(centres), np.ones(count), np.zeros((count, 2))])
    elif (table := _cached(space := placement.Space.of(network, settings, mismatch))) is None:
        table = yield from relay(placement.place(space), lambda placed: placed**3 / (placed**3 + count**3 / 2))
        stored = io.BytesIO()
        np.savez(stored, format=_CACHE_FORMAT, table=table)
        with contextlib.suppress(OSError):
            write_atomically(cache_dir("banks", f"{space.key}.npz"), stored.getvalue())
    durations = np.maximum(family(settings.waveform).leads(table, np.array([network.f_low]))[:, 0], 0)
    order = np.argsort(durations, kind="stable")
    return Bank(settings.waveform, table[order], durations[order])
