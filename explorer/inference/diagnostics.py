"""Reasons to distrust a posterior, and what it assumes, in words."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.inference.estimate import Estimate
from explorer.inference.extrinsic import Extrinsic
from explorer.inference.fit import Residue, residues
from explorer.inference.likelihood import TIME_REACH
from explorer.inference.models import NEUTRON_STAR
from explorer.inference.posterior import Setup, rough_likelihood
from explorer.inference.priors import Prior
from explorer.inference.sampler import scout
from explorer.inference.samples import Resampled, best_row, interval
from explorer.inference.settings import EstimateSettings
from explorer.physics.waveforms import BUILT_IN, family
from explorer.physics.waveforms.binary import tidal_weights
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers

_FULL_MODEL = "IMRPhenomXAS"
_BETTER_FIT = 8.0
"""A gain in ln(likelihood) that three more parameters give by chance once in 1000."""
_LOST_SNR = 0.8
"""The part of the candidate's SNR below which the posterior is of something else."""
_EARTH_TURNS = 600.0
"""Seconds in band beyond which the Earth's turning, by 2.5°, is worth a note."""
_EDGE_GAP = 0.1
"""A posterior presses on an edge that is nearer to its 90 % interval than this part of the interval's width. A flat
one leaves 0.06, and a Gaussian that is cut at two standard deviations leaves 0.17."""
_CHI2_CHANCE = 1e-4
"""Of a χ² as large in Gaussian noise, below which the fit is called bad. Measured spectra scatter, so it is low."""
_FAINT_SNR = 7.0
"""Below this, noise elsewhere in the prior fits nearly as well as the candidate."""


def _pressed(values: Real, ends: tuple[float, float], scale: Callable[[Real], Real] = np.asarray) -> list[float]:
    """The ends of a range that the values press on, judged on a scale such as ``np.log``."""
    low, high = scale(np.array(ends))
    _, first, last = interval(scale(values))
    gaps = (first - low, high - last)
    return [end for end, gap in zip(ends, gaps, strict=True) if low < high and gap < _EDGE_GAP * (last - first)]


def _pressed_edges(prior: Prior, resampled: Resampled, chirp_mass_only: bool) -> Iterator[str]:
    """Where a range, and not the data, bounds the posterior."""
    samples = resampled.samples
    settings = prior.settings
    if not chirp_mass_only:
        for end in _pressed(samples["chi_eff"], (-settings.max_spin, settings.max_spin)):
            yield f"effective spin, {end:g}"
    for end in _pressed(samples["chirp_mass"], prior.chirp_mass, np.log):
        yield f"chirp mass, {end:.4g} M☉"
    for end in _pressed(samples["luminosity_distance"], settings.distance_mpc, np.log):
        yield f"distance, {end:.4g} Mpc"
    if not chirp_mass_only:
        for end in _pressed(samples["mass_ratio"], settings.mass_ratio, np.log):
            if end < 1:  # equal masses are a limit of nature, and not an edge
                yield f"mass ratio, {end:.4g}"
    if prior.physics.neutron_stars == 2:
        mean = samples["lambda_tilde"] / sum(tidal_weights(1 / samples["mass_ratio"]))
        for end in _pressed(mean, (0, settings.max_lambda)):
            if end > 0:  # no tides at all are a limit of nature too
                yield f"tidal deformability, {end:g}"
    for _ in _pressed(resampled.lags, (-TIME_REACH, TIME_REACH)):
        yield f"time, {1e3 * TIME_REACH:g} ms away"


def _fit_warnings(waveform: str, residues: Sequence[Residue]) -> list[str]:
    """Where the best sample leaves more than noise behind."""
    by_detector = {residue.detector: (residue.chi2, residue.degrees_of_freedom) for residue in residues}
    whole = (sum(residue.chi2 for residue in residues), sum(residue.degrees_of_freedom for residue in residues))
    for tested in (by_detector, {"the network": whole}):
        bad = [
            f"{chi2:.0f} in {name}, on {freedom} degrees of freedom"
            for name, (chi2, freedom) in tested.items()
            if special.chdtrc(freedom, chi2) < _CHI2_CHANCE
        ]
        if bad:
            return [
                f"The {waveform} waveforms fit badly: χ² is {'; '.join(bad)}. The family, a prior or a fixed direction "
                "is wrong, or the data hold a glitch, so the values may be biased by more than their errors."
            ]
    return []


def _faintness_warnings(resampled: Resampled) -> list[str]:
    """Where the signal is too faint for its neighbourhood to be the whole posterior."""
    snr = float(np.median(resampled.samples["network_matched_filter_snr"]))
    text = (
        f"The network SNR is only {snr:.1f} here. The estimate assumes that there is a signal, and noise may have "
        "shaped it; other masses and times may fit as well."
    )
    return [text] if snr < _FAINT_SNR else []


def family_warnings(rough: Extrinsic, setup: Setup, workers: Workers, rng: np.random.Generator) -> list[str]:
    """For a family that has no merger, see whether one that has fits clearly better."""
    name = rough.likelihood.model.name
    reference = rough.likelihood.reference
    if name not in BUILT_IN or not setup.scouted:
        return []
    try:
        model = family(_FULL_MODEL)
    except InputError:
        return [f"{name} has no merger, and without lalsuite it could not be compared with a family that has."]
    chirp_mass = reference.binary.chirp_mass
    rival = rough_likelihood(reference, model, Prior.around(EstimateSettings(), chirp_mass), rough.anchor)
    ours = setup.scouted.best_score
    theirs = finish(scout(rival, chirp_mass, workers, rng)).best_score
    text = (
        f"The {name} waveforms fit badly: they reach SNR {np.sqrt(2 * ours):.1f} within these priors, and "
        f"{_FULL_MODEL} reaches {np.sqrt(2 * theirs):.1f}. The values are biased by more than their errors. "
        f"Use {_FULL_MODEL}."
    )
    return [text] if theirs > ours + _BETTER_FIT else []


def _misfit_warnings(estimate: Estimate) -> list[str]:
    likelihood = estimate.setup.extrinsic.likelihood
    samples = estimate.samples
    found = np.linalg.norm([estimate.candidate.detectors[name].snr for name in likelihood.network.names])
    if (reached := samples["network_matched_filter_snr"].max()) < _LOST_SNR * found:
        return [
            f"The best sample has SNR {reached:.1f}, and the candidate {found:.1f}. The priors or the fixed direction "
            "exclude it, or these are not the data that were searched."
        ]
    left = residues(likelihood.reference.excerpt, likelihood.model, samples, best_row(samples))
    hint = " With precession the sampler can also settle on a lesser peak: try another seed."
    return [text + hint * likelihood.model.physics.precession for text in _fit_warnings(likelihood.model.name, left)]


def warnings_of(estimate: Estimate, resampled: Resampled, misfit: list[str]) -> list[str]:
    """All of them. ``misfit`` is what ``family_warnings`` gave."""
    setup = estimate.setup
    candidate = estimate.candidate
    warnings = []
    if not estimate.converged:
        warnings.append(
            f"The sampler has not converged: it reached {estimate.effective_samples:.0f} effective samples of "
            f"{estimate.settings.samples}{'' if setup.settled else ', and may not have found the peak'}. "
            "Do not rely on the intervals. Narrower ranges may help."
        )
    if not setup.accurate:
        warnings.append("The waveforms vary too fast with frequency to be interpolated well, so errors may be wrong.")
    if candidate.vetoed or candidate.grade == "glitch":
        warnings.append("The search took this candidate for a glitch. These are the chirps that would imitate it.")
    elif candidate.grade == "marginal":
        warnings.append("The search graded this candidate marginal: it may be noise. The estimate assumes a signal.")
    warnings += misfit or _misfit_warnings(estimate)  # a bad family is the cause of any other misfit
    for edge in _pressed_edges(setup.extrinsic.prior, resampled, bool(estimate.unmeasured)):
        warnings.append(f"The posterior presses on the edge of the prior in {edge}: that limit shapes it.")
    return warnings + _faintness_warnings(resampled)


def notes_of(estimate: Estimate) -> list[str]:
    """What was assumed or left out."""
    excerpt = estimate.setup.extrinsic.likelihood.reference.excerpt
    names = excerpt.network.names
    notes = []
    if estimate.unmeasured:
        notes.append("A Newtonian chirp depends on neither mass ratio nor spins, so their samples are the prior's.")
    for name, measured in estimate.candidate.detectors.items():
        if name not in names:
            notes.append(f"{name} is left out{', as it failed the veto' if measured.vetoed else ''}.")
    if estimate.candidate.grade == "one-detector":
        notes.append("The search could confirm this candidate in one detector only, so it could be a glitch.")
    if excerpt.entry_frequency:
        notes.append(f"The data begin when the chirp has reached {excerpt.entry_frequency:.0f} Hz.")
    if gated := [name for name in names if excerpt.is_gated(name)]:
        notes.append(f"Gates in {', '.join(gated)} lie near the signal. What they hide is left out of the likelihood.")
    if estimate.setup.extrinsic.prior.physics.neutron_stars and estimate.settings.max_lambda:
        notes.append(f"Tides are measured from the band up to {excerpt.network.f_high:.0f} Hz.")
    elif not estimate.unmeasured and estimate.parameters["mass_2_source"].median < NEUTRON_STAR:
        notes.append("A body this light may be a neutron star. Its tides are not modelled.")
    if (seconds := excerpt.size / excerpt.data.sample_rate) > _EARTH_TURNS:
        notes.append(f"The Earth's turning during these {seconds:.0f} s of data is not modelled.")
    return notes
