"""The posterior of a candidate's direction, marginalised over distance, orientation, phase and arrival time.

The prior is isotropic, and uniform in volume out to where the network SNR falls to 4. Masses and spins are held at
their best fit.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.physics.network import Network
from explorer.physics.response import earth_from_direction
from explorer.physics.skymap import Skymap, pixel_areas, pixel_at, pixel_centres
from explorer.physics.times import sidereal_time
from explorer.search.candidates.snapshot import SNAPSHOT_MARGIN
from explorer.search.kernels.marginalising import TABLE_STEP, marginalise
from explorer.search.kernels.polishing import Series
from explorer.search.results import Snapshot

_FAINTEST = 4.0
_PRIORS = {"volume": (3, 4), "distance": (1, 2), "snr": (0, 0)}
"""The powers of a source's SNR at a fixed distance, and of one over its actual SNR, in each prior."""
_FIRST_ORDER = 4
_SPLIT_EACH_ROUND = 640


@lru_cache(maxsize=16)
def _orientations(count: int) -> Real:
    """A quadrature over cos ε and ψ, in the form that ``marginalise`` takes. ψ repeats after a quarter turn."""
    cosine, weight = (column[:, None] for column in np.polynomial.legendre.leggauss(count))
    turn = np.pi * (np.arange(2 * count // 3) + 0.5) / (2 * count // 3)
    plus, cross = (1 + cosine**2) / 2, -1j * cosine
    a, b = plus * np.cos(turn) - cross * np.sin(turn), plus * np.sin(turn) + cross * np.cos(turn)
    mixed = 2 * a.conj() * b
    columns = np.broadcast_arrays(weight / len(turn), np.abs(a) ** 2, np.abs(b) ** 2, mixed.real, -mixed.imag)
    return np.stack(columns).reshape(5, -1)


@lru_cache(maxsize=4)
def _radial_table(largest: int, power: int) -> Real:
    """∫ ρ^(−power−n) I₀(ρx) exp(−(ρ² + x²)/2) dρ over expected SNRs ρ, for n = 0, 1, 2 and x up to ``largest``."""
    x = np.arange(0, largest + 1, TABLE_STEP)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(32)
    low = np.maximum(x - 6, _FAINTEST)
    half = (np.maximum(x, _FAINTEST) + 6 - low) / 2
    rho = low + half * (nodes + 1)
    density = half * weights * special.i0e(rho * x) * np.exp(-((rho - x) ** 2) / 2)
    return np.column_stack([np.sum(density * rho ** -(power + n), axis=1) for n in range(3)])


def _trial_times(values: Real, position: float, snr: float, rate: int) -> Real:
    """Times, in samples, that resolve the peak of the loudest detector and reach past its side lobes."""
    power = np.abs(np.fft.fft(values * np.hanning(len(values)))) ** 2
    turn = 2 * np.pi * np.fft.fftfreq(len(values))
    width = 1 / (max(snr, 1.0) * np.sqrt(np.cov(turn, aweights=power + 1e-30, ddof=0) + 1e-4))
    reach = min(width * (7 if snr > 8 else 16), (SNAPSHOT_MARGIN - 0.002) * rate)
    step = max(0.8 * width * min(1.0, 0.4 + 6 / max(snr, 1.0)), reach / 40) if snr > 6 else max(0.3 * width, reach / 40)
    return position + step * np.arange(-np.ceil(reach / step), np.ceil(reach / step) + 1)


def localise(
    network: Network, snapshot: Snapshot, detectors: Sequence[str] | None = None, uniform_in: str = "volume"
) -> Skymap:
    """The sky map from all the detectors of a snapshot, or from some of them.

    The prior may be uniform in ``distance`` or in ``snr`` instead, to match a campaign's population.
    """
    reach, power = _PRIORS[uniform_in]
    names = tuple(snapshot.detectors if detectors is None else detectors)
    if not names or not set(names) <= set(snapshot.detectors):
        raise InputError(f"A sky map needs one or more of this candidate's detectors: {', '.join(snapshot.detectors)}.")
    rows, network = [snapshot.detectors.index(name) for name in names], network.subset(names)
    values, positions = snapshot.values[rows], snapshot.arrivals[rows] * snapshot.rate
    snrs = np.abs(values[np.arange(len(rows)), np.rint(positions).astype(int)])
    anchor, snr, scale = int(np.argmax(snrs)), float(np.linalg.norm(snrs)), snapshot.sigma[rows].max()
    baselines = (network.positions - network.positions[anchor]) * snapshot.rate
    series = Series(values, snapshot.sigma[rows] / scale, baselines, network.tensors)
    times = _trial_times(values[anchor], positions[anchor], float(snrs[anchor]), snapshot.rate)
    rules = _orientations(int(np.clip(snr, 12, 48))), _orientations(5)
    radial = _radial_table(64 * int(np.linalg.norm(np.abs(values).max(axis=1)) / 60 + 1), power)
    time = snapshot.start + snapshot.arrivals[rows[0]] + snapshot.direction @ network.positions[0]
    turn = float(sidereal_time(time))

    def evaluate(uniq: Real) -> Real:
        ra, dec = pixel_centres(uniq)
        return marginalise(series, np.column_stack([ra - turn, dec]), times, *rules, radial, 0.99 * snr**2, reach)

    longitude, latitude = earth_from_direction(snapshot.direction)
    uniq = np.arange(4 ** (_FIRST_ORDER + 1), 4 ** (_FIRST_ORDER + 2))
    moments = evaluate(uniq)
    for _ in range(7 + int(np.log2(max(1.0, snr / 20)))):
        # A tempered likelihood ranks the pixels, as a narrow peak may lie between the centres of large ones.
        score = (moments[:, 0] - moments[:, 0].max()) / 2 + np.log(pixel_areas(uniq))
        score[pixel_at(uniq, longitude + turn, latitude)] = np.inf
        split = np.zeros(len(uniq), bool)
        split[np.argsort(-score)[:_SPLIT_EACH_ROUND]] = True
        children = (4 * uniq[split, None] + np.arange(4)).ravel()
        uniq, moments = np.concatenate([uniq[~split], children]), np.vstack([moments[~split], evaluate(children)])
    density, areas = np.exp(moments[:, 0] - moments[:, 0].max()), pixel_areas(uniq)
    density /= density @ areas
    mean, square = (density * areas) @ moments[:, 1:]
    return Skymap(
        uniq, density, float(time), names, float(scale * mean), float(scale * np.sqrt(max(square - mean**2, 0)))
    )
