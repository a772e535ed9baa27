"""Faults planted in the population of ``tests.injectors``: in what the tool is told to inject, or in its strain."""

from dataclasses import dataclass

import numpy as np
import pytest

from tests.injectors import (
    FREQUENCIES,
    MODELS,
    NAMES,
    RATE,
    SECONDS,
    SPINS,
    check,
    draw_batch,
    in_gaussian_noise,
    inject,
    whitened,
)

MEASURABLE = 8.0
"""The SNR by which a fault must move the signal, at the best common phase and within a few milliseconds."""
BLACK_HOLES = [model for model, kind in MODELS.items() if kind != "tides"]
OTHER_MODEL = {
    "IMRPhenomXAS": "TaylorF2", "IMRPhenomXPHM": "IMRPhenomPv2", "IMRPhenomPv2": "IMRPhenomXPHM",
    "IMRPhenomD": "IMRPhenomXHM", "IMRPhenomTPHM": "IMRPhenomPv2", "SpinTaylorT4": "IMRPhenomPv2",
    "IMRPhenomXP": "IMRPhenomTPHM", "SEOBNRv4_opt": "IMRPhenomTHM",
}  # fmt: skip
WITHOUT_MODES = {
    "IMRPhenomXPHM": "IMRPhenomXP", "IMRPhenomXHM": "IMRPhenomXAS", "IMRPhenomTHM": "IMRPhenomT",
    "IMRPhenomTPHM": "IMRPhenomTP",
}  # fmt: skip


@dataclass(frozen=True)
class Plant:
    """``words`` must be in the verdict. One of the two functions makes the fault, with a random generator's help."""

    words: str
    in_row: object = None
    in_strain: object = None
    models: tuple = tuple(MODELS)


def _scaled(row, names, factor):
    return row | {name: factor * row[name] for name in names}


def _redshift(row):
    units, cosmology = pytest.importorskip("astropy.units"), pytest.importorskip("astropy.cosmology")
    return float(cosmology.z_at_value(cosmology.Planck15.luminosity_distance, row["distance"] * units.Mpc))


def _renamed(row, names):
    model = max((name for name in names if row["approximant"].startswith(name)), key=len)
    return row | {"approximant": row["approximant"].replace(model, names[model])}


def _without_modes(row):
    if "PN" in row["approximant"]:  # sim_inspiral has no list of modes
        return _renamed(row, WITHOUT_MODES)
    return row | {"mode_array": [(2, 2), (2, -2)]}


def _delayed(signal, seconds):
    return np.fft.irfft(np.fft.rfft(signal) * np.exp(-2j * np.pi * np.outer(seconds, FREQUENCIES)))


def _reversed_delays(signal, row, rng):
    lal = pytest.importorskip("lal")
    place = (row["ra"], row["dec"], lal.LIGOTimeGPS(row["tc"]))
    delays = [lal.TimeDelayFromEarthCenter(lal.cached_detector_by_prefix[name].location, *place) for name in NAMES]
    return _delayed(signal, -2 * np.array(delays))


def _cut(signal, row, rng):
    """Where it has lost a good part of its power."""
    power = np.cumsum(np.sum(np.fft.irfft(whitened(signal, _inverse_psd())) ** 2, axis=0))
    return signal * (power < rng.uniform(0.3, 0.75) * power[-1])


def _turned_in_l1(signal, row, rng):
    turn = np.exp(1j * rng.choice([-1, 1]) * rng.uniform(0.9, 2.1))
    return np.fft.irfft(np.fft.rfft(signal) * np.array([[1], [turn], [1]]))


def _either_way(rng, low, high):
    return rng.uniform(low, high) ** rng.choice([-1, 1])


def _elsewhere(row, rng):
    return row | {"ra": rng.uniform(0, 2 * np.pi), "dec": np.arcsin(rng.uniform(-1, 1))}


MASSES, IN_PLANE = ("mass1", "mass2"), [name for name in SPINS if not name.endswith("z")]
PLANTS = {
    "missing in one": Plant("missing from L1", in_strain=lambda h, *_: h * [[1], [0], [1]]),
    "missing in all": Plant("missing from every", in_strain=lambda h, *_: 0 * h),
    "sign": Plant("sign flipped in H1", in_strain=lambda h, *_: h * [[-1], [1], [1]]),
    "delay in one": Plant("it reaches V1", in_strain=lambda h, _, rng: _delayed(h, [0, 0, rng.uniform(0.005, 0.03)])),
    "reversed delays": Plant("reversed delays", in_strain=_reversed_delays),
    "swap": Plant("detectors swapped: H1 and V1", in_strain=lambda h, *_: h[::-1]),
    "phase in one": Plant("° in L1", in_strain=_turned_in_l1),
    "cut": Plant("lacks its end", in_strain=_cut),
    "amplitude": Plant("wrong amplitude: ", lambda row, rng: _scaled(row, ["distance"], _either_way(rng, 1.4, 2))),
    "time": Plant(
        "wrong time", lambda row, rng: row | {"tc": row["tc"] + rng.choice([-1, 1]) * rng.uniform(0.03, 0.15)}
    ),
    "polarisation": Plant("wrong polarisation", lambda row, _: row | {"polarization": row["polarization"] + 0.7}),
    "sky position": Plant("check the sky position", _elsewhere),
    "masses": Plant("wrong masses", lambda row, rng: _scaled(row, MASSES, _either_way(rng, 1.03, 1.5))),
    "source-frame masses": Plant("is 1/(1 + z)", lambda row, _: _scaled(row, MASSES, 1 / (1 + _redshift(row)))),
    "spins dropped": Plant("spins dropped", lambda row, _: _scaled(row, SPINS, 0), models=BLACK_HOLES),
    "spins reversed": Plant("spins reversed", lambda row, _: _scaled(row, SPINS, -1), models=BLACK_HOLES),
    "higher modes": Plant("higher modes missing", lambda row, _: _without_modes(row), models=list(WITHOUT_MODES)),
    "precession": Plant(
        "precession missing",
        lambda row, _: _scaled(row, IN_PLANE, 0),
        models=[model for model in BLACK_HOLES if MODELS[model] != "aligned"],
    ),
    "approximant": Plant("another approximant", lambda row, _: _renamed(row, OTHER_MODEL), models=list(OTHER_MODEL)),
}


def _inverse_psd():
    """Of ``in_gaussian_noise``."""
    psd = pytest.importorskip("pycbc.psd").aLIGOZeroDetHighPower(len(FREQUENCIES), 1 / SECONDS, 15.0).numpy()
    return np.divide(1, psd, out=np.zeros_like(psd), where=psd > 0)


def _moved_by(right, wrong, row):
    """The SNR of the difference between two signals, at the best common phase and conventional shift."""
    a, b = (whitened(signal, _inverse_psd()) for signal in (right, wrong))
    size = 4 * SECONDS * RATE
    reach = round((0.002 + 25 * 4.93e-6 * (row["mass1"] + row["mass2"])) * 4 * RATE)
    overlap = np.abs(np.roll(np.fft.fft(np.sum(a.conj() * b, axis=0), size), reach)[: 2 * reach + 1]).max()
    return np.sqrt(max(0, np.sum(np.abs(a) ** 2 + np.abs(b) ** 2) - 2 * overlap))


def plant(name, folder, number, seed, rows=7):
    """The verdicts on up to ``rows`` rows of one table, in which the fault is measurable. The rest are left honest."""
    fault, rng = PLANTS[name], np.random.default_rng([seed, number, 1])
    batch = draw_batch(folder, number, seed, fault.models[number % len(fault.models)])
    right = inject(batch)
    if fault.in_row:
        wrong = inject(batch, [fault.in_row(row, rng) for row in batch.rows])
    else:
        wrong = np.array([fault.in_strain(signal, row, rng) for signal, row in zip(right, batch.rows, strict=True)])
    chosen = np.array([_moved_by(*each) > MEASURABLE for each in zip(right, wrong, batch.rows, strict=True)])
    chosen &= np.cumsum(chosen) <= rows
    if not chosen.any():
        return []
    strains = in_gaussian_noise(np.where(chosen[:, None, None], wrong, right), 1000 * seed + number)
    # A table that names no model cannot have the wrong one, so the user says what was meant.
    meant = {"waveform": batch.rows[0]["approximant"], "reference_frequency": batch.rows[0].get("f_ref")}
    verdicts = check(batch, strains, **({} if batch.names_model else meant))
    return [verdict for verdict, is_chosen in zip(verdicts, chosen, strict=True) if is_chosen]


def outcome(name, verdict):
    """``missed``, ``named`` (perhaps beside others as likely), ``unknown`` or ``misnamed``."""
    if not verdict.is_accused:
        return "missed"
    if PLANTS[name].words.lower() in verdict.verdict.lower():
        return "named"
    return "unknown" if verdict.kinds[0] == "unknown" else "misnamed"
