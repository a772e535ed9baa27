"""A posterior, in words."""

from explorer.inference.estimate import Estimate
from explorer.inference.evidence import TIME_PRIOR, BayesFactor
from explorer.inference.priors import FAINTEST_SNR, HEAVIEST_STAR
from explorer.inference.samples import on_same_turn
from explorer.inference.settings import EstimateSettings
from explorer.physics import cosmology
from explorer.physics.times import time_title
from explorer.plots.wording.clocks import ra_title, time_text
from explorer.plots.wording.numbers import Table, justified, rounded, seconds_text, with_interval

TITLES = {
    "chirp_mass": "Chirp mass, detector frame (M☉)",
    "mass_ratio": "Mass ratio m₂/m₁",
    "chi_eff": "Effective spin χ_eff",
    "chi_p": "Precessing spin χp",
    "a_1": "Size of spin 1",
    "tilt_1_deg": "Tilt of spin 1 (°)",
    "a_2": "Size of spin 2",
    "tilt_2_deg": "Tilt of spin 2 (°)",
    "lambda_tilde": "Tidal deformability Λ̃",
    "luminosity_distance": "Distance (Mpc)",
    "inclination_deg": "Inclination ε (°)",
    "redshift": "Redshift",
    "chirp_mass_source": "Chirp mass, source frame (M☉)",
    "mass_1_source": "Mass m₁, source frame (M☉)",
    "mass_2_source": "Mass m₂, source frame (M☉)",
    "final_mass_source": "Remnant's mass, source frame (M☉)",
    "final_spin": "Remnant's spin",
    "radiated_energy": "Energy radiated (M☉c²)",
    "ra_deg": "RA (°)",
    "dec_deg": "Dec (°)",
    "polarization_deg": "Polarisation ψ (°)",
    "phase_deg": "Phase (°)",
    "geocent_time": "GPS time",
    "network_matched_filter_snr": "Network SNR",
}
"""The parameters that are listed, in order, of those that an estimate has."""
_AGAINST = {
    "noise": "A signal, against Gaussian noise",
    "higher_modes": "Higher modes",
    "precession": "Precession",
    "tides": "Tides",
}
_VERDICTS = ((5.0, "strongly"), (2.5, "moderately"), (1.0, "weakly"))
"""The least |ln Bayes factor| for each word, after Trotta (arXiv:0803.4089)."""


def is_fixed(estimate: Estimate, name: str) -> bool:
    """Whether the settings left a parameter no freedom."""
    settings = estimate.settings
    if name in ("ra_deg", "dec_deg"):
        return settings.sky_position_deg is not None
    return estimate.parameters[name].low == estimate.parameters[name].high


def value_text(estimate: Estimate, name: str) -> str:
    """The median, and the way to each end of the 90 % interval."""
    if name not in estimate.parameters:
        return "–"
    if name in estimate.unmeasured:
        return "not measured"
    if is_fixed(estimate, name):
        return f"{justified(estimate.parameters[name].median, None)} (fixed)"
    return with_interval(*estimate.parameters[name])


def _injected_text(estimate: Estimate, name: str) -> str:
    if name not in (injected := estimate.injected or {}):
        return "–"
    median, low, high = estimate.parameters[name]
    value = on_same_turn(name, injected[name], median)
    if is_fixed(estimate, name):
        return justified(value, None)
    # It is known exactly, so it keeps three figures however wide the interval is, unless they are dust beside that.
    width = high - low
    return justified(value, min(width / 4, max(abs(value) / 100, width / 200)))


def estimate_table(estimate: Estimate, whole: Estimate | None = None) -> Table:
    """With any injected values, and those of the ``whole`` network and sky, or of the aligned model."""
    time = estimate.candidate.time
    titles = TITLES | {"ra_deg": ra_title(time), "geocent_time": time_title(time)}
    if "chi_p" in estimate.parameters:
        titles["inclination_deg"] = "Inclination θ_JN (°)"
    names = [name for name in TITLES if name in estimate.parameters]
    columns = {"": [titles[name] for name in names], "Median, 90 %": [value_text(estimate, name) for name in names]}
    if other := whole or estimate.simple:
        columns[whole_title(estimate, other)] = [value_text(other, name) for name in names]
    if estimate.injected:
        columns["Injected"] = [_injected_text(estimate, name) for name in names]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _verdict(factor: BayesFactor) -> str:
    word = next((word for least, word in _VERDICTS if abs(factor.log) >= least), None)
    return f"{word} {'favoured' if factor.log > 0 else 'disfavoured'}" if word else "undecided"


def bayes_table(estimate: Estimate) -> Table:
    """Against noise, and for each part of the model's physics against its absence."""
    rows = [
        [_AGAINST.get(name, name), f"{rounded(factor.log, 1)} ± {max(factor.error, 0.1):.1f}", _verdict(factor)]
        for name, factor in estimate.bayes_factors.items()
    ]
    return ["", "ln Bayes factor", "Verdict"], rows


def whole_title(estimate: Estimate, whole: Estimate) -> str:
    """What sets the comparison apart."""
    ours = estimate.settings
    theirs = whole.settings
    parts = ["all detectors"] * (ours.detectors != theirs.detectors)
    parts += ["free direction"] * (ours.sky_position_deg != theirs.sky_position_deg)
    return ", ".join(parts).capitalize() or (ours.waveform != theirs.waveform and theirs.waveform) or "Before"


def width_ratio(estimate: Estimate, whole: Estimate, name: str) -> float:
    """The width of a parameter's 90 % interval, over that from the whole network and sky."""
    ours = estimate.parameters[name]
    theirs = whole.parameters[name]
    return (ours.high - ours.low) / (theirs.high - theirs.low)


def worth_line(estimate: Estimate, whole: Estimate) -> str:
    """What leaving out detectors, or knowing the direction, has changed."""
    distance, inclination = (width_ratio(estimate, whole, name) for name in ("luminosity_distance", "inclination_deg"))
    return (
        f"Against the dashed outline, the distance's interval is {distance:.1f} times as wide, and "
        f"the inclination's {inclination:.1f} times."
    )


def estimate_line(estimate: Estimate) -> str:
    settings = estimate.settings
    return (
        f"The candidate at {time_text(estimate.candidate.time)} in {', '.join(settings.detectors or ())}, with "
        f"{settings.waveform} waveforms: {estimate.effective_samples:,.0f} effective samples in "
        f"{seconds_text(estimate.estimate_seconds)}."
    )


def first_line(estimate: Estimate) -> str:
    """The aligned answer, while a fuller model is at work."""
    heavier, lighter, far = (
        value_text(estimate, name) for name in ("mass_1_source", "mass_2_source", "luminosity_distance")
    )
    return f"{estimate.settings.waveform} gives source masses {heavier} and {lighter} M☉, at {far} Mpc."


def _unmodelled(estimate: Estimate) -> str:
    has = {
        "precession": "chi_p" in estimate.samples,
        "higher modes": "HM" in (estimate.settings.waveform or ""),
        "tides": "lambda_tilde" in estimate.samples,
    }
    return ", ".join([*(part for part in has if not has[part]), "eccentricity and errors of calibration"]).capitalize()


def prior_line(estimate: Estimate) -> str:
    """The priors of a finished estimate, in full."""
    settings = estimate.settings
    assert settings.chirp_mass
    spins = {
        "isotropic": "the aligned parts of isotropic ones with uniform magnitudes",
        "uniform": "aligned and uniform",
    }
    if "chi_p" in estimate.samples:
        spins = {"isotropic": "isotropic, with uniform magnitudes", "uniform": "with uniform aligned parts"}
    tides = ""
    if "lambda_tilde" in estimate.samples:
        tides = f"each star's tidal deformability uniform up to {settings.max_lambda:g}; "
        if "NSBH" in (settings.waveform or ""):
            tides = f"the lighter body a star below {HEAVIEST_STAR:g} M☉ without spin; {tides.replace('each', 'that')}"
    reference = f"{estimate.reference_frequency:g} Hz" if estimate.reference_frequency else "coalescence"
    volume = {"comoving": "comoving volume and the source's time", "euclidean": "its cube"}
    limits = "" if settings.distance_mpc == EstimateSettings().distance_mpc else " from {:g} to {:g} Mpc"
    host = settings.sky_position_deg
    direction = f"the direction fixed at RA {host[0]:g}°, Dec {host[1]:g}°" if host else "an isotropic direction"
    return (
        "Priors: uniform in both detector-frame masses, for chirp masses of {:.4g} to {:.4g} M☉ ".format(
            *settings.chirp_mass
        )
        + "and m₂/m₁ of {:g} to {:g}; ".format(*settings.mass_ratio)
        + f"spins {spins[settings.spin_prior]} up to {settings.max_spin:g}; {tides}distance uniform in "
        f"{volume[settings.distance_prior]}{limits.format(*settings.distance_mpc)}, as far as SNR {FAINTEST_SNR:g}; "
        f"{direction}; an isotropic orientation; a uniform phase, and a time uniform over {TIME_PRIOR:g} s. "
        f"The phase and spins are those at {reference}, and redshifts are for {cosmology.NAME}. "
        f"{_unmodelled(estimate)} are not modelled."
    )
