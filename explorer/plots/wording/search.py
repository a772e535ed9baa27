"""A search and its candidates, in words."""

from math import radians

import numpy as np

from explorer.physics.delays import mirror_direction
from explorer.physics.response import direction_from_sky
from explorer.physics.skymap import Skymap
from explorer.plots.wording.numbers import Table, number, seconds_text
from explorer.scenario import Injection
from explorer.search.results import Candidate, SearchResult, SearchSize
from explorer.studies.simulation import arrival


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
    header = ["#", "GPS time", "L", "Null SNR", "Chirp mass (M☉)", "RA (°)", "Dec (°)", "Veto", "False alarms a year"]
    rows = [
        [str(rank), f"{c.time:.4f}", f"{c.snr:.2f}", f"{c.null_snr:.2f}", f"{c.chirp_mass:.5g}",
         number(c.ra_deg, ".1f"), number(c.dec_deg, ".1f"), veto_text(c), rate_text(c)]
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
        lines.append(
            f"The best lies within {skymap.area(0.9):,.1f} deg² (90 %), at {skymap.distance_mean_mpc:,.0f} ± "
            f"{skymap.distance_std_mpc:,.0f} Mpc."
        )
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
    forms = {
        "time": ("GPS time", ".4f"), "snr": ("Network SNR", ".2f"), "chirp_mass": ("Chirp mass (M☉)", ".5g"),
        "chirp_time": ("Chirp time ξ (s)", ".4f"), "mass_ratio": ("Mass ratio", ".2f"), "spin1": ("Spin 1", ".2f"),
        "spin2": ("Spin 2", ".2f"), "ra_deg": ("RA (°)", ".1f"), "dec_deg": ("Dec (°)", ".1f"),
        "distance_mpc": ("Distance (Mpc)", ",.0f"), "inclination_deg": ("Inclination ε (°)", ".0f"),
        "polarization_deg": ("Polarisation ψ (°, mod 90)", ".0f"), "phase_deg": ("Phase (°, mod 180)", ".0f"),
    }  # fmt: skip
    shown = [key for key in forms if candidate.mass_ratio is not None or key not in ("mass_ratio", "spin1", "spin2")]
    rows = [[forms[key][0], number(getattr(candidate, key), forms[key][1])] for key in shown]
    if (source := matching_injection(result, candidate)) is None:
        return ["", "Recovered"], rows
    heard = arrival(source, result.scenario.network())
    quarters, polarization = divmod(source.polarization_deg, 90)  # a quarter turn of ψ is one of the phase
    truth = dict(source) | {"snr": heard.network_snr, "distance_mpc": heard.distance_mpc, "ra_deg": source.ra_deg % 360}
    truth |= {"chirp_time": source.binary.chirp_time, "polarization_deg": polarization}
    truth["phase_deg"] = (source.phase_deg + 90 * quarters) % 180
    return ["", "Injected", "Recovered"], [
        [row[0], number(truth[key], forms[key][1]), row[1]] for key, row in zip(shown, rows, strict=True)
    ]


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
            f"{m.snr:.2f}",
            f"{(m.time - first) * 1e3:+.2f}",
            f"{m.chi2:.0f} / {m.chi2_dof}",
            number(m.chi2_limit, ".0f"),
            "fails" if m.vetoed else "passes",
        ]
        for name, m in candidate.detectors.items()
    ]
    return ["", "SNR", "Delay (ms)", "χ² / dof", "Limit", "Veto"], rows


def skymap_line(result: SearchResult, candidate: int, skymap: Skymap) -> str:
    text = (
        f"{' '.join(skymap.detectors)}: 50 % in {skymap.area(0.5):,.1f} deg², 90 % in {skymap.area(0.9):,.1f} deg². "
        f"Distance {skymap.distance_mean_mpc:,.0f} ± {skymap.distance_std_mpc:,.0f} Mpc."
    )
    if source := matching_injection(result, result.candidates[candidate]):
        level = skymap.credible_level(radians(source.ra_deg), radians(source.dec_deg))
        text += f" The injection lies on the {100 * level:.0f} % contour."
    return text
