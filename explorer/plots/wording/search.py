"""A search and its candidates, in words."""

from math import radians

import numpy as np

from explorer.physics.delays import mirror_direction
from explorer.physics.response import direction_from_sky
from explorer.physics.skymap import Skymap
from explorer.plots.wording.best_fit import area_text, best_fit_table, chirp_mass_text, distance_text
from explorer.plots.wording.numbers import Table, number, seconds_text
from explorer.scenario import Injection
from explorer.search.results import Candidate, SearchResult, SearchSize


def rate_text(candidate: Candidate) -> str:
    """The false-alarm rate, with where it comes from."""
    rate = candidate.false_alarm_rate_per_year
    if rate is None:
        return "–"
    value = "< 1e-20" if rate < 1e-20 else f"{'< ' if candidate.false_alarm_is_limit else ''}{rate:.2g}"
    return f"{value} ({'measured' if candidate.false_alarm_source == 'measured' else 'Gaussian theory'})"


def veto_text(candidate: Candidate) -> str:
    failing = ", ".join(name for name, m in candidate.detectors.items() if m.vetoed)
    return f"vetoed in {failing}" if candidate.vetoed else f"passes without {failing}" if failing else "passes"


def candidate_table(result: SearchResult) -> Table:
    header = [
        "#",
        "GPS time",
        "L",
        "Null SNR",
        "Best-fit chirp mass (M☉)",
        "RA (°)",
        "Dec (°)",
        "Veto",
        "False alarms a year",
    ]
    rows = [
        [str(rank), f"{c.time:.2f}", f"{c.snr:.1f}", f"{c.null_snr:.1f}", chirp_mass_text(result, c),
         number(c.ra_deg, ".0f"), number(c.dec_deg, ".0f"), veto_text(c), rate_text(c)]
        for rank, c in enumerate(result.candidates, 1)
    ]  # fmt: skip
    return header, rows


def result_lines(result: SearchResult) -> list[str]:
    passed = sum(not candidate.vetoed for candidate in result.candidates)
    lines = [
        f"{passed} candidate{'s' * (passed != 1)} above L = {result.threshold:.2f}, {len(result.candidates) - passed} "
        f"vetoed. {result.templates:,} templates × {result.sky_points:,} directions over "
        f"{result.analysed_seconds:.0f} s of data took {seconds_text(result.search_seconds)}."
    ]
    if skymap := result.skymap:
        lines.append(f"The best lies within {area_text(skymap.area(0.9))} deg² (90 %), at {distance_text(skymap)} Mpc.")
    return lines


def size_line(size: SearchSize) -> str:
    return (
        f"About {size.templates:,} templates × {size.sky_points:,} directions over {size.analysed_seconds:.0f} s, with "
        f"threshold L = {size.threshold:.2f}. That should take {seconds_text(size.estimated_seconds)}."
    )


def gate_lines(result: SearchResult) -> list[str]:
    lines = []
    for gate in result.gates[:20]:
        misfit = gate.chi2 is not None and gate.chi2_limit is not None and gate.chi2 > gate.chi2_limit
        why = f"the best template has χ² = {number(gate.chi2, '.0f')}, above {number(gate.chi2_limit, '.0f')}"
        lines.append(
            f"Gated {gate.detector} from GPS {gate.start:.2f} to {gate.end:.2f}: a burst of SNR {gate.burst_snr:.0f} "
            f"that no other detector saw, and {why if misfit else 'no template explains it'}."
        )
    return lines + [f"{len(result.gates) - 20} more gates are listed in result.json."] * (len(result.gates) > 20)


def matching_injection(result: SearchResult, candidate: Candidate) -> Injection | None:
    """The simulated chirp that a candidate recovers."""
    near = [source for source in result.scenario.injections if abs(source.time - candidate.time) < 0.5]
    return min(near, key=lambda source: abs(source.time - candidate.time), default=None)


def parameter_table(result: SearchResult, candidate: Candidate) -> Table:
    """A candidate's parameters, beside the injected ones if there are any."""
    return best_fit_table(result, candidate, matching_injection(result, candidate))


def mirror_lines(result: SearchResult, candidate: Candidate) -> list[str]:
    """An explanation, if a candidate lies at its injection's mirror image."""
    source = matching_injection(result, candidate)
    if source is None or candidate.ra_deg is None or candidate.dec_deg is None:
        return []
    found = direction_from_sky(radians(candidate.ra_deg), radians(candidate.dec_deg), candidate.time)
    mirror = mirror_direction(result.scenario.network(), source.direction)
    if mirror is None or not found @ mirror > np.cos(radians(15)) > found @ source.direction:
        return []
    return [
        "This is the injection's mirror image in the plane of the sites. Both have the same delays, and here noise "
        "made the image fit a little better. The sky map weighs the two."
    ]


def detector_table(candidate: Candidate) -> Table:
    first = min(m.time for m in candidate.detectors.values())
    rows = [
        [
            name,
            f"{m.snr:.1f}",
            f"{(m.time - first) * 1e3:+.1f}",
            f"{m.chi2:.0f} / {m.chi2_dof}",
            number(m.chi2_limit, ".0f"),
            "fails" if m.vetoed else "passes",
        ]
        for name, m in candidate.detectors.items()
    ]
    return ["", "SNR", "Delay (ms)", "χ² / dof", "Limit", "Veto"], rows


def skymap_line(result: SearchResult, candidate: int, skymap: Skymap) -> str:
    text = (
        f"{' '.join(skymap.detectors)}: 50 % in {area_text(skymap.area(0.5))} deg², "
        f"90 % in {area_text(skymap.area(0.9))} deg². Distance {distance_text(skymap)} Mpc."
    )
    if source := matching_injection(result, result.candidates[candidate]):
        level = skymap.credible_level(radians(source.ra_deg), radians(source.dec_deg))
        text += f" The injection lies on the {100 * level:.0f} % contour."
    return text
