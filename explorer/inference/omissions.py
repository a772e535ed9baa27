"""Whether the physics that a model leaves out would move its answer."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.inference.estimate import Estimate
from explorer.inference.extrinsic import Draws
from explorer.inference.harmonics.annealing import extended, prior_for
from explorer.inference.harmonics.extrinsic import HarmonicExtrinsic
from explorer.inference.harmonics.likelihood import HarmonicLikelihood, References
from explorer.inference.models import BLACK_HOLES, NEUTRON_STAR, TWO_STARS, fuller_model
from explorer.inference.proposals import copies
from explorer.inference.sampler import Weighted, effective_count
from explorer.physics.constants import SOLAR_MASS_SECONDS
from explorer.physics.waveforms import BUILT_IN, HarmonicModel, column, whole_model
from explorer.physics.waveforms.binary import effective_spin, symmetric_mass_ratio, tidal_weights, total_mass

_TRIED = 128
"""Samples that are given spins across the orbit's axis and an inclination, and weighed with the fuller model."""
_NODES = 40
_DRAWS = 24
_FAVOURED = 2.5
"""The ln Bayes factor above which the data are said to favour the fuller model."""
_FEWEST_EFFECTIVE = 6
"""Of the samples tried, for their mean to be of any use."""
_SIGNIFICANT = 3.0
"""Standard errors of that mean."""
_NOTED, _WARNED = 0.5, 1.0
"""Shifts in standard deviations of the posterior."""
_TYPICAL_STAR = (1.4, 400.0)
"""A mass in M☉ and its Λ, for a radius of 12 km. Λ falls as about the sixth power of the mass."""


@dataclass
class Omitted:
    """What to say of it."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def tidal_snr(estimate: Estimate) -> float:
    """The SNR of what typical stars' tides would add to the signal, beyond a change of time, phase and chirp mass."""
    medians = {name: interval.median for name, interval in estimate.parameters.items()}
    mass, deformability = _TYPICAL_STAR
    if fuller_model(estimate.samples) == TWO_STARS:  # the mass ratio is not to be trusted
        ratio, star, weight = 1.0, 2**0.2 * medians["chirp_mass_source"], 1.0
    else:
        ratio, star = 1 / medians["mass_ratio"], medians["mass_2_source"]
        weight = tidal_weights(ratio)[1]
    f, _, powers = estimate.setup.extrinsic.likelihood.reference.gathered
    speed = np.cbrt(np.pi * SOLAR_MASS_SECONDS * total_mass(medians["chirp_mass"], ratio) * f)
    roots = np.sqrt(np.abs(powers.sum(axis=0)) * (speed**2 < 1 / 6) + 1e-300)
    roots /= np.linalg.norm(roots)
    tide = weight * min(deformability * (mass / star) ** 6, 5000)
    phase = 117 / (256 * symmetric_mass_ratio(ratio)) * tide * speed**5  # Flanagan and Hinderer, arXiv:0709.1915
    basis = np.column_stack([np.ones(len(f)), f / f[-1], (f / f[0]) ** (-5 / 3)]) * roots[:, None]
    left = phase * roots - basis @ np.linalg.lstsq(basis, phase * roots)[0]
    return float(medians["network_matched_filter_snr"] * np.linalg.norm(left))


def _measures(table: Real, draws: Draws) -> dict[str, Real]:
    return {
        "the chirp mass": column(table, "chirp_mass"),
        "m₂/m₁": 1 / column(table, "mass_ratio"),
        "the effective spin": effective_spin(table),
        "the distance": draws.distance.mean(axis=1),
    }


def _reweighted(estimate: Estimate, weighted: Weighted, rng: np.random.Generator) -> tuple[Real, dict[str, Real]]:
    """For some samples, ln of the fuller model's likelihood over this one's, and their values under that model."""
    extrinsic = estimate.setup.extrinsic
    model = whole_model(BLACK_HOLES)
    assert isinstance(model, HarmonicModel)
    prior = prior_for(extrinsic, model)
    rows = np.repeat(np.arange(len(weighted.table)), copies(special.softmax(weighted.log_weights), _TRIED, rng))
    table, _ = prior.binaries(extended(weighted.points[rows], extrinsic.prior, prior, rng))
    references = References(extrinsic.likelihood.reference, model)
    snr = estimate.parameters["network_matched_filter_snr"].median
    rate = references.enough_rate(table[:: _TRIED // 4], snr)
    likelihood = HarmonicLikelihood(references, references.nodes(table, _NODES), rate)
    draws = HarmonicExtrinsic(likelihood, prior, extrinsic.anchor, snr).integrate(
        table, estimate.setup.sky, _DRAWS, rng
    )
    log_ratios = draws.log_marginal - weighted.draws.log_marginal[rows] - np.log(rate / extrinsic.likelihood.rate)
    return log_ratios, _measures(table, draws)


def _weigh_harmonics(estimate: Estimate, weighted: Weighted, lacking: str, rng: np.random.Generator) -> Omitted:
    opening = f"{estimate.settings.waveform} leaves out {lacking}"
    try:
        log_ratios, values = _reweighted(estimate, weighted, rng)
    except InputError:
        return Omitted([f"{opening}. Whether that matters is unknown, as {BLACK_HOLES} fails for these binaries."])
    remedy = f"Use {BLACK_HOLES}."
    if (log_factor := special.logsumexp(log_ratios) - np.log(len(log_ratios))) > _FAVOURED:
        favour = f"which the data favour (ln Bayes factor about {log_factor:.0f}, or more)"
        return Omitted([f"{opening}, {favour}. The values may be biased by more than their errors. {remedy}"])
    if (effective := effective_count(log_ratios)) < _FEWEST_EFFECTIVE:
        text = f"{opening}. A quick test could not tell whether that matters here. {remedy}"
        return Omitted([text]) if estimate.warnings else Omitted(notes=[text])  # it may be the cause of the others
    weights = special.softmax(weighted.log_weights)
    shifts = {}
    for name, before in _measures(weighted.table, weighted.draws).items():
        mean = weights @ before
        # The distances here are means of a few draws, so their own samples give their spread.
        spread = (
            np.std(estimate.samples["luminosity_distance"])
            if "distance" in name
            else np.sqrt(weights @ (before - mean) ** 2)
        )
        shifts[name] = (special.softmax(log_ratios) @ values[name] - mean) / max(spread, 1e-9)
    name = max(shifts, key=lambda key: abs(shifts[key]))
    size = abs(shifts[name])
    if size < max(_NOTED, _SIGNIFICANT / np.sqrt(effective)):
        return Omitted()
    change = f"{'raise' if shifts[name] > 0 else 'lower'} {name} by about {size:.1f} standard deviations"
    text = f"{opening}, which would {change}. {remedy}"
    return Omitted([text]) if size > _WARNED + effective**-0.5 else Omitted(notes=[text])


def weigh(estimate: Estimate, weighted: Weighted, rng: np.random.Generator) -> Omitted:
    """Warnings where the answer would move by more than its error, and notes where it may."""
    model = estimate.setup.extrinsic.likelihood.model
    if estimate.unmeasured:
        return Omitted()
    physics = model.physics
    fuller = fuller_model(estimate.samples)
    lacking = ["precession"] * (not physics.precession) + ["higher modes"] * (not physics.higher_modes)
    omitted = Omitted()
    if lacking and fuller == BLACK_HOLES and model.name not in BUILT_IN:
        parts = " and ".join(lacking)
        if physics.neutron_stars:  # no model has both those and tides, to weigh the samples with
            omitted.notes.append(f"{model.name} leaves out {parts}, which may matter at these masses. Try {fuller}.")
        else:
            omitted = _weigh_harmonics(estimate, weighted, parts, rng)
    may_be_star = fuller != BLACK_HOLES or estimate.parameters["mass_2_source"].median < NEUTRON_STAR
    if may_be_star and not physics.neutron_stars and (snr := tidal_snr(estimate)) > _WARNED:
        omitted.warnings.append(
            f"{model.name} leaves out tides. Those of typical neutron stars would change this signal by an SNR of "
            f"{snr:.1f}, which can bias the masses and spins by as many standard deviations. Use "
            f"{fuller if fuller != BLACK_HOLES else 'a tidal model'}."
        )
    if model.unused:
        omitted.warnings.append(f"{model.name} has {' and '.join(model.unused)}, which this estimate holds at zero.")
    return omitted
