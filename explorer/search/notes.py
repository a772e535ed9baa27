"""What a search says of itself: the notes on what it left out or changed, and the funnel of its stages."""

from collections.abc import Sequence

import numpy as np

from explorer.physics.times import clock
from explorer.scenario import SearchSettings
from explorer.search.filtering.scan import ScanSummary
from explorer.search.kernels.pruning import FINE
from explorer.search.planning.bank import Bank
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import Span, Stretch
from explorer.search.results import (
    CANDIDATES,
    FULL_BAND,
    PLAIN_METHOD,
    SCREEN,
    SKY_SEARCH,
    TRIGGERS,
    Candidate,
    FunnelStage,
    Gate,
)

_MOST_STRETCH_NOTES = 40
_MOST_FIT_NOTES = 10
_NOTICEABLE_SECONDS = 1.0
"""Templates shorter than this lose part of themselves only at the very start of the data, which needs no note."""
_GATE_REACH = 5.0
"""Seconds from a merger within which a gate is worth a note."""


def shortened_notes(bank: Bank, settings: SearchSettings, f_low: float, data_seconds: float) -> list[str]:
    """Which templates are too long to start at the cut-off, if any are."""
    seconds, cause = min((data_seconds, "the data"), (settings.max_duration or np.inf, "max_duration"))
    if not (cut := bank.durations > seconds).any():
        return []
    which = "All templates" if cut.all() else f"Some templates, of chirp mass up to {bank.chirp_masses[cut].max():.4g},"
    return [
        f"{which} last longer than {cause} ({seconds:.0f} s) from {f_low:g} Hz, so they start higher and collect "
        "less SNR."
    ]


def coverage_notes(plan: Plan, stretches: Sequence[Stretch]) -> list[str]:
    """Where detectors were missing, and where templates had to start above the cut-off."""
    notes = []
    incomplete = [stretch for stretch in stretches if len(stretch.rows) < len(plan.network)]
    for stretch in incomplete[:_MOST_STRETCH_NOTES]:
        start, end = plan.epoch + stretch.first, plan.epoch + stretch.last
        names = " ".join(stretch.network.names)
        notes.append(f"{clock(start)} {start:.1f} to {end:.1f} was searched with {names} alone.")
    if shortened := shortened_notes(plan.bank, plan.settings, plan.network.f_low, stretches[-1].last):
        notes += shortened
    elif plan.longest > max(_NOTICEABLE_SECONDS, stretches[-1].last / 4):
        first = plan.epoch + stretches[0].first
        notes.append(
            f"Before {clock(plan.epoch)} {first + plan.longest:.0f} the longest templates reach back past the start "
            "of the data, so they start at a higher frequency there and collect less SNR."
        )
    return notes


def mask_notes(plan: Plan, masks: Sequence[Span]) -> list[str]:
    """Where a loud misfit hides whatever else there may be."""
    return [
        f"{clock(plan.epoch)} {plan.epoch + start:.1f} to {plan.epoch + end:.1f} rings with a loud event that no "
        "template fits, and counts as its cluster."
        for start, end in masks
    ]


def fit_notes(candidates: Sequence[Candidate], threshold: float) -> list[str]:
    """The remarks on the best fits of the candidates that may be sources."""
    loud = [candidate for candidate in candidates if candidate.snr >= threshold and candidate.grade != "glitch"]
    return [
        f"The candidate at {clock(candidate.time)} {candidate.time:.2f}: {remark}"
        for candidate in loud
        for remark in candidate.remarks
    ][:_MOST_FIT_NOTES]


def gate_notes(gates: Sequence[Gate], candidate: Candidate) -> list[str]:
    """Where the gates of the few seconds around a candidate lie, nearest first."""
    notes = []
    for gate in sorted(gates, key=lambda gate: abs(gate.seconds_after(candidate))):
        offset = gate.seconds_after(candidate)
        subject = f"A gate of {gate.end - gate.start:.2f} s in {gate.detector}"
        if offset == 0:
            notes.append(f"{subject} covers the merger, so whatever {gate.detector} recorded of it was cut out.")
        elif -_GATE_REACH < offset < 0:
            notes.append(f"{subject} ends {-offset:.2g} s before the merger.")
        elif 0 < offset < _GATE_REACH:
            notes.append(f"{subject} begins {offset:.2g} s after the merger.")
    return notes


def funnel(plan: Plan, summary: ScanSummary, seconds: float, refined: int) -> tuple[FunnelStage, ...]:
    """What the paper's method would do, and then what each stage did. Templates are counted for a mean segment."""
    work = summary.work
    triggers = summary.triggers
    segments = max(1, len(summary.segments))
    samples = round(len(plan.bank) * seconds * plan.rate)
    stages = [FunnelStage(PLAIN_METHOD, len(plan.bank), samples, samples * (FINE // plan.stride) * plan.sky_points)]
    if summary.screened:
        stages.append(FunnelStage(SCREEN, round(work.coarse_templates / segments), work.screened_samples, 0))
    return (
        *stages,
        FunnelStage(FULL_BAND, round(work.filtered_templates / segments), work.filtered_samples, 0),
        FunnelStage(SKY_SEARCH, round(work.examined_templates / segments), work.examined_samples, work.projections),
        FunnelStage(TRIGGERS, len({trigger.template for trigger in triggers}), len(triggers), len(triggers)),
        FunnelStage(CANDIDATES, refined, refined, refined),
    )
