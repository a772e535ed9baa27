"""A search and its candidates, in words."""

from math import radians

import numpy as np

from explorer.physics.delays import mirror_direction
from explorer.physics.response import direction_from_sky
from explorer.physics.skymap import Skymap
from explorer.plots.wording.best_fit import area_text, best_fit_table, chirp_mass_text, distance_text
from explorer.plots.wording.numbers import Table, number, seconds_text
from explorer.plots.wording.verdicts import background_line, bank_line, rate_text, searched_line, veto_text
from explorer.scenario import Injection
from explorer.search.results import Candidate, SearchResult, SearchSize


def candidate_table(result: SearchResult) -> Table:
    header = ["#", "GPS time", "Grade", "Ranking", "L", "Null SNR", "Best-fit chirp mass (M☉)", "RA (°)", "Dec (°)"]
    rows = [
        [str(rank), f"{c.time:.2f}", c.grade or "–", f"{c.ranking:.1f}", f"{c.snr:.1f}", f"{c.null_snr:.1f}",
         chirp_mass_text(result, c), number(c.ra_deg, ".0f"), number(c.dec_deg, ".0f"), veto_text(c),
         rate_text(c, bool(result.strain_files))]
        for rank, c in enumerate(result.candidates, 1)
    ]  # fmt: skip
    return [*header, "Veto", "False alarms"], rows


def _count_line(result: SearchResult) -> str:
    loud = [candidate for candidate in result.candidates if candidate.snr >= result.threshold]
    passed, quiet = sum(not candidate.vetoed for candidate in loud), len(result.candidates) - len(loud)
    text = f"{passed} candidate{'s' * (passed != 1)} above L = {result.threshold:.2f}, {len(loud) - passed} vetoed"
    return (
        f"{text}{f', and the best {quiet} below that' if quiet else ''}. {result.templates:,} templates × "
        f"{result.sky_points:,} directions over {result.analysed_seconds:.0f} s of data took "
        f"{seconds_text(result.search_seconds)}."
    )


def result_lines(result: SearchResult) -> list[str]:
    """What was found, and where the best candidate lies."""
    lines = [_count_line(result)]
    if skymap := result.skymap:
        best = "The best, if it is real," if result.candidates[0].grade in ("marginal", "one-detector") else "The best"
        lines.append(f"{best} lies within {area_text(skymap.area(0.9))} deg² (90 %), at {distance_text(skymap)} Mpc.")
    return lines


def scope_lines(result: SearchResult) -> list[str]:
    """What was searched for, at which times, and what the rates rest on."""
    return list(filter(None, [bank_line(result.scenario.search), searched_line(result), background_line(result)]))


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
            f"{(m.time - first) * 1e3:+z.1f}",
            f"{m.chi2:.0f} / {m.chi2_dof}",
            number(m.chi2_limit, ".0f"),
            "not tested" if m.chi2_limit is None else "fails" if m.vetoed else "passes",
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
