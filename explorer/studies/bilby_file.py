"""An estimate as one of bilby's result files, which bilby and pesummary open. Writing it needs neither."""

from typing import Any

import numpy as np

from explorer.data.json_file import strict_json
from explorer.inference.estimate import Estimate
from explorer.inference.evidence import TIME_PRIOR
from explorer.inference.samples import Samples
from explorer.physics import cosmology
from explorer.physics.waveforms.binary import isco_frequency, symmetric_mass_ratio
from explorer.physics.waveforms.harmonics import HARMONIC_MODELS, WITHOUT_MULTIBANDING
from explorer.physics.waveforms.lal_models import last_frequency
from explorer.studies.estimate_file import FORMAT
from explorer.version import VERSION

SAMPLER = "chirp-explorer"
_IN_LAL: dict[str, dict[str, Any]] = {
    "taylorf2": {"waveform_approximant": "TaylorF2"},
    "newtonian": {"waveform_approximant": "TaylorF2", "pn_phase_order": 0, "pn_spin_order": 0},
}


def _named(kind: str, module: str, name: str) -> dict[str, Any]:
    """How bilby stores a function, a class or a prior."""
    return {f"__{kind}__": True, "__module__": f"bilby.{module}", "__name__": name}


def _is_mixed_pair(estimate: Estimate) -> bool:
    return "lambda_2" in estimate.samples and "NSBH" in (estimate.settings.waveform or "")


def _last_frequencies(estimate: Estimate) -> Samples:
    """The column ``maximum_frequency``, if our TaylorF2 ends within the band. LAL's goes on as far as it is asked."""
    samples = estimate.samples
    ends = isco_frequency(samples["chirp_mass"], samples["mass_ratio"])
    top = estimate.segment.bands.max() if estimate.segment else np.inf
    return (
        {"maximum_frequency": np.minimum(ends, top)}
        if estimate.settings.waveform == "taylorf2" and ends.min() < top
        else {}
    )


def _posterior(estimate: Estimate) -> Samples:
    """bilby makes each Λ anew from Λ̃ wherever it finds that, so δΛ̃ goes with it (Wade et al., arXiv:1402.5156)."""
    samples = estimate.samples | _last_frequencies(estimate)
    if _is_mixed_pair(estimate):  # rounding would give the black hole tides
        del samples["lambda_tilde"]
    elif "lambda_tilde" in samples:
        eta = symmetric_mass_ratio(samples["mass_ratio"])
        even = np.sqrt(np.maximum(1 - 4 * eta, 0)) * np.polyval([8944, -13272, 1319], eta)
        odd = np.polyval([3380, 32850, -15910, 1319], eta)
        samples["delta_lambda_tilde"] = ((even + odd) * samples["lambda_1"] + (even - odd) * samples["lambda_2"]) / 2638
    return samples


def _priors(estimate: Estimate) -> dict[str, Any]:
    settings = estimate.settings
    samples = estimate.samples

    def prior(law: str, low: float, high: float, module: str = "core.prior", **more: Any) -> dict[str, Any]:
        if low == high:
            return _named("prior", "core.prior", "DeltaFunction") | {"kwargs": {"peak": low}}
        return _named("prior", module, law) | {"kwargs": {"minimum": low, "maximum": high, **more}}

    def turn(period: float = 2 * np.pi) -> dict[str, Any]:
        return prior("Uniform", 0, period, boundary="periodic")

    assert settings.chirp_mass
    time = estimate.candidate.time
    priors = {
        "chirp_mass": prior("UniformInComponentsChirpMass", *settings.chirp_mass, module="gw.prior"),
        "mass_ratio": prior("UniformInComponentsMassRatio", *settings.mass_ratio, module="gw.prior"),
        "luminosity_distance": prior("PowerLaw", *settings.distance_mpc, alpha=2),
        "theta_jn": prior("Sine", 0, np.pi),
        "psi": turn(np.pi),
        "phase": turn(),
        "ra": turn(),
        "dec": prior("Cosine", -np.pi / 2, np.pi / 2),
        "geocent_time": prior("Uniform", time - TIME_PRIOR / 2, time + TIME_PRIOR / 2),
    }
    if settings.distance_prior == "comoving":
        volume: dict[str, Any] = {"cosmology": cosmology.NAME}
        priors["luminosity_distance"] = prior("UniformSourceFrame", *settings.distance_mpc, module="gw.prior", **volume)
    if settings.sky_position_deg:
        priors |= {
            key: prior("", at, at) for key, at in zip(("ra", "dec"), np.radians(settings.sky_position_deg), strict=True)
        }
    for body in (1, 2):
        largest = 0.0 if body == 2 and _is_mixed_pair(estimate) else settings.max_spin
        size = prior("Uniform", 0, largest)
        if "chi_p" in samples:
            tilt = prior("Sine", 0, np.pi if largest else 0)
            priors |= {f"a_{body}": size, f"tilt_{body}": tilt, "phi_12": turn(), "phi_jl": turn()}
        elif settings.spin_prior == "isotropic" and largest:
            priors[f"chi_{body}"] = _named("prior", "gw.prior", "AlignedSpin") | {"kwargs": {"a_prior": size}}
        else:
            priors[f"chi_{body}"] = prior("Uniform", -largest, largest)
        if (name := f"lambda_{body}") in samples:
            priors[name] = prior("Uniform", 0, settings.max_lambda if samples[name].any() else 0)
    for name, stored in priors.items():
        stored["kwargs"]["name"] = name
    return priors


def _likelihood(estimate: Estimate) -> dict[str, Any]:
    """Under the keys of bilby's own, with each detector's band and spectrum besides."""
    name = estimate.settings.waveform or ""
    has_tides = "lambda_2" in estimate.samples
    arguments = _IN_LAL.get(name, {"waveform_approximant": name})
    arguments = arguments | {"reference_frequency": estimate.reference_frequency}
    if name in HARMONIC_MODELS and HARMONIC_MODELS[name].physics.higher_modes:
        arguments |= WITHOUT_MULTIBANDING
    if has_tides and last_frequency(name):
        arguments["maximum_frequency"] = last_frequency(name)
    elif ends := _last_frequencies(estimate):
        arguments["maximum_frequency"] = np.median(ends["maximum_frequency"])
    source = "binary_neutron_star" if has_tides else "binary_black_hole"
    record = {
        "waveform_arguments": arguments,
        "waveform_generator_class": _named("class", "gw.waveform_generator", "WaveformGenerator"),
        "frequency_domain_source_model": _named("function", "gw.source", f"lal_{source}"),
        "parameter_conversion": _named("function", "gw.conversion", f"convert_to_lal_{source}_parameters"),
        **{f"{part}_marginalization": False for part in ("time", "phase", "distance")},
        "time_reference": "geocent",
        "reference_frame": "sky",
        "interferometers": {detector: {} for detector in estimate.settings.detectors or ()},
    }
    if segment := estimate.segment:
        arguments["minimum_frequency"] = segment.bands.min()
        record |= {"start_time": segment.start, "duration": segment.duration, "sampling_frequency": segment.sample_rate}
        record["interferometers"] = {
            detector: {
                "minimum_frequency": low,
                "maximum_frequency": high,
                "frequency_array": segment.frequencies.tolist(),
                "psd_array": psd.tolist(),
            }
            for detector, (low, high), psd in zip(segment.detectors, segment.bands, segment.psds, strict=True)
        }
    return record


def _differences(estimate: Estimate) -> list[str]:
    """Why bilby, set up from this file, may not give the same."""
    found = []
    if not estimate.segment:
        found.append("The estimate was reopened from a file that holds neither its band nor its spectra.")
    elif not estimate.segment.is_plain:
        found.append("Gates, gaps or changes of the noise entered the likelihood, and these spectra leave them out.")
    if _last_frequencies(estimate):
        found.append(
            "Each waveform ends at its own maximum_frequency, over 8 Hz. The waveform arguments hold the median."
        )
    if "chi_p" in estimate.samples and estimate.settings.spin_prior != "isotropic":
        found.append("The spins' aligned parts were uniform, which the priors here do not express.")
    return found


def bilby_json(estimate: Estimate) -> str:
    """The document of bilby_result.json. Its ``log_likelihood`` is the ratio to that of noise."""
    priors = _priors(estimate)
    fixed = [name for name, prior in priors.items() if "peak" in prior["kwargs"]]
    noise = estimate.bayes_factors.get("noise")
    ours = {
        "format": FORMAT,
        "warnings": estimate.warnings,
        "notes": estimate.notes,
        "differences": _differences(estimate),
    }
    document = {
        "sampler": SAMPLER,
        "version": f"bilby's format, written by Chirp Explorer {VERSION}",
        "label": "chirp_explorer",
        "outdir": ".",
        "search_parameter_keys": [name for name in priors if name not in fixed],
        "fixed_parameter_keys": fixed,
        "constraint_parameter_keys": [],
        "priors": priors | _named("prior_dict", "core.prior", "PriorDict"),
        "sampler_kwargs": estimate.settings.to_dict(),
        "sampling_time": estimate.estimate_seconds,
        "use_ratio": True,
        "meta_data": {"likelihood": _likelihood(estimate), "chirp_explorer": ours},
        "posterior": {
            "__dataframe__": True,
            "content": {key: values.tolist() for key, values in _posterior(estimate).items()},
        },
    }
    if noise:
        document |= {"log_bayes_factor": noise.log, "log_evidence": noise.log, "log_noise_evidence": 0.0}
        document["log_evidence_err"] = noise.error
    return strict_json(document, indent=None)
