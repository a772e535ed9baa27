"""The paper's tables, recomputed by the general code, beside what it printed."""

from copy import deepcopy
from dataclasses import asdict
from functools import cache
from typing import Any

from explorer.physics.costs import costs, relative_sensitivity
from explorer.physics.metric import noise_moments
from explorer.scenario import Scenario
from explorer.scenario.presets import PAPER_NETWORKS

FORMAT = 1
COST_COLUMNS = {
    "templates": "Templates",
    "bank_chirp_times": "Bank: ξ",
    "bank_directions": "Bank: sky",
    "sampled_directions": "Sampled: sky",
    "bank_flop": "Bank: flop",
    "sampled_flop": "Sampled: flop",
    "bank_gflops": "Bank: Gflops",
    "sampled_gflops": "Sampled: Gflops",
}
THRESHOLD_COLUMNS = {
    "false_alarm_probability": "Q₀",
    "threshold": "L₀",
    "relative_sensitivity": "Relative sensitivity",
    "resolution": "Resolution (deg or deg²)",
}
MOMENT_COLUMNS = {name: name for name in ("j(1)", "j(4)", "j(7)", "j(9)", "j(12)", "j(17)")} | {
    "k1": "k₁",
    "k2": "k₂",
    "k3": "k₃",
}
# Pai, Dhurandhar and Bose (gr-qc/0009078), in the order of the columns above. LHV's costs are from its text.
_PRINTED = {
    "I": (8.9e3, 4.4e3, None, None, 5.3e11, None, 1.5, None, 1.7e-15, 8.7, 1.0, None),
    "II-a": (1.6e6, 6.2e3, 129, 170, 2.7e13, 2.5e13, 75, 69, 9.4e-18, 9.3, 1.3, 0.3),
    "II-b": (7.7e5, 6.2e3, 62, 170, 1.4e13, 2.5e13, 39, 69, 1.9e-17, 9.2, 1.3, 0.6),
    "LH": (1.9e5, 6.2e3, 15, 40, 4.5e12, 6.9e12, 12, 19, 7.9e-17, 9.0, 1.4, 2.5),
    "LX_V": (5.3e5, 6.2e3, 43, 105, 1.0e13, 1.6e13, 28, 44, 2.8e-17, 9.2, 1.4, 0.9),
    "LX_T": (6.2e5, 6.2e3, 50, 128, 1.1e13, 1.9e13, 33, 52, 2.4e-17, 9.2, 1.3, 0.8),
    "LX_A": (8.0e5, 6.2e3, 65, 166, 1.4e13, 2.4e13, 39, 69, 1.9e-17, 9.2, 1.3, 0.6),
    "LV": (3.5e6, 1.9e4, 92, 105, 6.1e14, None, 170, None, 4.3e-18, 9.4, 1.5, 0.7),
    "III": (3.6e8, 7.6e3, 2.4e4, 1.5e4, 8.6e15, 3.2e15, 2.3e4, 8.8e3, 4.2e-20, 9.9, 1.6, 0.15),
    "LHV": (3.5e8, None, None, None, 1e17, None, None, None, 4.3e-20, 9.9, 1.7, 1.2),
}
_PRINTED_MOMENTS = {
    "LIGO-I": ("ligo-i", (21.3, 4.089, 1, 0.444, 0.157, 0.045, 4.572, 0.007, -0.1197)),
    "VIRGO": ("virgo-fit", (132.4, 7.774, 1, 0.407, 0.167, 0.068, 71.99, 0.0145, -0.5347)),
    "GEO-600": ("geo-fit", (17.99, 3.49, 1, 0.537, 0.273, 0.136, 5.809, 0.0222, -0.2493)),
    "TAMA": ("tama-fit", (20.94, 4.111, 1, 0.443, 0.133, 0.045, 4.039, 0.0099, -0.0625)),
    "White": ("white", (12.97, 2.574, 1, 0.677, 0.453, 0.291, 6.351, 0.031, -0.293)),
}
DIFFERENCES = {
    "Most counts and costs": "The paper rounds k₂ to 0.007 before it forms k, and gets 0.062 for 0.0644. That lowers "
    "its counts by about 4 %; the rest is rounding to two figures.",
    "II-a and II-b": "The printed counts are a further 10 % below the paper's own formulas (1.78e6 for II-a).",
    "LV": "The paper rounds the peak of B(η) to 0.22, and gives no sampling cost for unlike noise curves. Its "
    "g² of VIRGO over LIGO-I is 1.58, against 1.557 from its fits. It does not say how it splits its count "
    "between ξ and θ, "
    "or for which polarisation it gives the resolution; here both are for the one that needs most templates.",
    "III": "The bank covers both hemispheres, while sampling counts each pair of delays once, as in the paper.",
    "LHV": "The paper tried a few values of ε and ψ, and trusts its count to a factor of 3. Here the count is the "
    "average over them, and the resolution the median.",
    "Thresholds": "These use four degrees of freedom throughout, as the paper does. One detector, or identically "
    "oriented ones, have two: the search itself would use 8.25 for network I.",
    "Resolution": "This is the paper's σ = √γⁱⁱ / b. The Cramér–Rao bound is √2 smaller in each angle.",
    "TAMA's moments": "j(12) is misprinted as 0.133, and the printed k₂ and k₃ follow from that misprint.",
}


@cache
def _tables() -> dict[str, Any]:
    networks = {name: Scenario(detectors=specs).network() for name, specs in PAPER_NETWORKS.items()}
    rows = {
        name: asdict(costs(network))
        | {"relative_sensitivity": relative_sensitivity(network, networks["I"])}
        | {"printed": dict(zip(COST_COLUMNS | THRESHOLD_COLUMNS, _PRINTED[name], strict=True))}
        for name, network in networks.items()
    }
    moments = {
        name: noise_moments(Scenario.from_dict({"detectors": [{"name": "H1", "noise": noise}]}).network()["H1"])
        | {"printed": dict(zip(MOMENT_COLUMNS, printed, strict=True))}
        for name, (noise, printed) in _PRINTED_MOMENTS.items()
    }
    return {"format": FORMAT, "networks": rows, "moments": moments, "differences": DIFFERENCES}


def paper_tables() -> dict[str, Any]:
    """``networks`` and ``moments`` by name, each with its ``printed`` values, and the ``differences`` explained.

    These are the paper's tables of costs (section VI), thresholds (section VII A) and noise moments (appendix C).

    >>> three = paper_tables()["networks"]["III"]
    >>> round(three["threshold"], 1), three["printed"]["threshold"]
    (9.9, 9.9)
    """
    return deepcopy(_tables())


def side_by_side(rows: dict[str, Any], columns: dict[str, str]) -> list[list[str]]:
    """Rows of text: the name, then each recomputed value with the printed one in brackets."""

    def text(value: float | None) -> str:
        return "–" if value is None else f"{value:.3g}".replace("e+0", "e").replace("e+", "e")

    return [
        [name, *(f"{text(row[key])} ({text(row['printed'][key])})" for key in columns)] for name, row in rows.items()
    ]
