"""What a campaign's trials say: efficiency, and the calibration of errors and of sky maps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.data.table import write_csv
from explorer.physics.statistics import detection_probability
from explorer.scenario import Injection
from explorer.scenario.sources import IN_PLANE, TIDES
from explorer.studies.campaign.folder import FORMAT, Campaign


@dataclass(frozen=True, eq=False)
class Efficiency:
    """The part of the sources that was found, in bins of distance that hold equal numbers."""

    distance_mpc: Real
    count: Real
    measured: Real
    low: Real
    """With ``high``, the 68 % Jeffreys interval."""
    high: Real
    on_grid: Real
    """The paper's non-central χ² prediction, with the grids' mean loss of a third of the mismatch."""
    refined: Real
    """The same where refinement wins that loss back, and each fitted parameter adds a degree of freedom."""


def detection_chances(campaign: Campaign) -> tuple[Real, Real]:
    """Each trial's predicted chance of being found: on the grid, and after refinement."""
    network = campaign.scenario.network()
    search = campaign.scenario.search
    snr, threshold = np.array([(trial.expected_snr, trial.threshold) for trial in campaign.trials]).reshape(-1, 2).T
    angles = 0 if search.sky_position_deg else min(network.baseline_rank, 2)
    masses = 1 if search.waveform == "newtonian" else 2
    dof = network.degrees_of_freedom
    return (
        detection_probability(snr * (1 - search.mismatch / 3), threshold, dof),
        detection_probability(snr, threshold, dof + 1 + masses + angles),
    )


def efficiency(campaign: Campaign) -> Efficiency:
    distance = np.array([trial.injection.distance_mpc for trial in campaign.trials], float)
    found = np.array([trial.found for trial in campaign.trials], float)
    bins = np.array_split(np.argsort(distance), int(np.clip(len(found) // 12, 1, 10))) if len(found) else []
    centre, measured, *predicted = (
        np.array([values[members].mean() for members in bins])
        for values in (distance, found, *detection_chances(campaign))
    )
    count = np.array([len(members) for members in bins])
    low, high = (special.betaincinv(measured * count + 0.5, (1 - measured) * count + 0.5, q) for q in (0.16, 0.84))
    return Efficiency(centre, count, measured, np.minimum(low, measured), np.maximum(high, measured), *predicted)


def pulls(campaign: Campaign) -> dict[str, Real]:
    """Each error over the metric's σ for it."""
    found = [trial for trial in campaign.trials if trial.found]
    errors = np.array([trial.errors for trial in found], float).reshape(-1, 3)
    sigmas = np.array([trial.predicted_errors for trial in found], float).reshape(-1, 3)
    ratios = errors / sigmas
    return {name: column[np.isfinite(column)] for name, column in zip(("ξ", "south", "east"), ratios.T, strict=True)}


def credible_levels(campaign: Campaign) -> tuple[Real, float | None]:
    """The sorted levels of the true directions, and the p-value of a Kolmogorov–Smirnov test that they are uniform."""
    from scipy.stats import kstest

    levels = np.sort([trial.credible_level for trial in campaign.trials if trial.credible_level is not None])
    return levels, float(kstest(levels, "uniform").pvalue) if len(levels) else None


def summary(campaign: Campaign) -> dict[str, Any]:
    """The document that ``campaign --json`` prints."""
    return {
        "format": FORMAT,
        "kind": "campaign summary",
        "trials": len(campaign.trials),
        "found": sum(trial.found for trial in campaign.trials),
        "predicted_found": float(detection_chances(campaign)[1].sum()),
        "false_alarms": sum(trial.false_alarms for trial in campaign.trials),
        "efficiency": {name: values.tolist() for name, values in vars(efficiency(campaign)).items()},
        "pp_ks_pvalue": credible_levels(campaign)[1],
    }


def trials_csv(campaign: Campaign) -> str:
    """One row for each trial."""
    further = [*IN_PLANE, *TIDES]  # last, so that the other columns keep their places
    sources = [name for name in Injection.model_fields if name not in ("snr", *further)]
    outcomes = ["expected_snr", "found", "recovered_snr", "credible_level", "area_90_deg2"]
    rows = [
        [
            trial.index,
            *(getattr(trial.injection, name) for name in sources),
            *(getattr(trial, name) for name in outcomes),
            *(getattr(trial.injection, name) for name in further),
        ]
        for trial in campaign.trials
    ]
    return write_csv(["index", *sources, *outcomes, *further], rows)
