"""The Search page."""

import numpy as np

from explorer.dashboard.controls.search import size_words
from explorer.dashboard.controls.views import used_detectors
from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.figures import Listing, NothingToShow, figure
from explorer.physics.skymap import Skymap
from explorer.plots import markup, search, sky
from explorer.plots.drawing.chart import Chart
from explorer.plots.shares import share_bars
from explorer.plots.wording import search as wording
from explorer.plots.wording import verdicts
from explorer.plots.wording.best_fit import ERRORS_NOTE
from explorer.plots.wording.estimate import estimate_table
from explorer.search.results import Candidate, SearchResult, Traces
from explorer.studies.analysis import geometry_of, skymap_of

_EARLY = "Lighter binaries are still being searched, and the time slides may yet change a grade."


def _scan(store: Store) -> tuple[Traces, float]:
    """The running search's traces, else the last result's, else blank ones."""
    if store.running("search") and (step := store.job.partial):
        return step.traces, step.threshold
    if store.result and not store.running("search"):
        return store.result.traces, store.result.threshold
    return search.blank_traces(store.scenario, store.strains), store.size().threshold


@figure("scan-time", live=True, source="search")
def scan_time(store: Store) -> Chart:
    if store.result and not store.running("search"):
        return search.against_time(*_scan(store), store.result.gates, store.result.searched)
    return search.against_time(*_scan(store))


@figure("scan-xi", live=True, source="search")
def scan_xi(store: Store) -> Chart:
    return search.against_chirp_time(*_scan(store))


@figure("scan-sky", live=True, source="search")
def scan_sky(store: Store) -> Chart:
    finished = store.result and not store.running("search")
    injections = (store.result if finished else store).scenario.injections
    best = next(iter(store.result.candidates), None) if finished else None
    return sky.statistic_map(_scan(store)[0], injections, best)


@figure("candidate-shares", source="search")
def candidate_shares(store: Store) -> Chart:
    """Empty until there is a candidate, so that its coming changes no layout."""
    names, snrs, whole = store.names, np.zeros(len(store.names)), 0.0
    if candidate := store.candidate:
        names, whole = tuple(candidate.detectors), candidate.snr
        snrs = np.array([measured.snr for measured in candidate.detectors.values()])
    title = f"Candidate {store.candidate_index + 1}" if candidate else "No candidate yet"
    return share_bars(title, "SNR", names, snrs, whole, max(whole, *snrs, 10.0))


@figure("outcome", live=True, source="search")
def outcome(store: Store) -> str:
    result = store.result
    if store.running("search") and (step := store.job.partial) and step.candidates and store.grades_shown:
        lines = map(verdicts.early_line, step.candidates[:5])
        return markup.heading("Black holes so far") + markup.paragraphs(lines) + markup.paragraphs([_EARLY], "note")
    if result is None or store.running("search"):
        invitation = "" if store.running("search") else "<p><b>Press Search to start.</b></p>"
        return markup.paragraphs([verdicts.bank_line(store.scenario.search)]) + size_words(store) + invitation
    notes = markup.paragraphs([*wording.gate_lines(result), *result.notes, *wording.scope_lines(result)], "note")
    if not store.grades_shown:
        return markup.paragraphs([f"The threshold is L = {result.threshold:.2f}."]) + notes
    return grade_words(store) + markup.paragraphs(wording.result_lines(result)) + notes


@figure("gates", source="search")
def gates(store: Store) -> str:
    return markup.paragraphs(wording.gate_lines(store.result) or ["Nothing was gated."]) if store.result else ""


def grade_words(store: Store) -> str:
    """The chosen candidate's grade with its reason, or nothing."""
    candidate = store.candidate
    if not (candidate and candidate.grade and store.grades_shown):
        return ""
    words = f"Candidate {store.candidate_index + 1}, {candidate.grade}: {candidate.reason}"
    return markup.paragraphs([words], {"confident": "good", "glitch": "warning"}.get(candidate.grade, ""))


def result_of(store: Store) -> SearchResult:
    if store.result is None:
        raise NothingToShow("Run a search first.")
    return store.result


def candidate_of(store: Store) -> Candidate:
    result_of(store)
    if store.candidate is None:
        raise NothingToShow("The search found nothing above its threshold.")
    return store.candidate


@figure("candidates", tap=lambda store, row: store.choose_subject(f"candidate {row + 1}"), source="search")
def candidates(store: Store) -> Listing:
    if store.result is None or (store.running("search") and not store.result.candidates):
        raise NothingToShow("Candidates will be listed here. Choosing one shows it on every page.")
    if store.running("search"):  # the old table is dimmed, since taking it down would hold up the search
        raise Pending
    candidate_of(store)
    header, rows = wording.candidate_table(store.result)
    hidden = () if store.grades_shown else ("Grade", "Ranking")
    columns = {name: [row[n] for row in rows] for n, name in enumerate(header) if name not in hidden}
    return Listing(columns, store.candidate_index, False)


@figure("parameters", source="search")
def parameters(store: Store) -> str:
    candidate = candidate_of(store)
    verdict = f"Candidate {store.candidate_index + 1}"
    real = bool(store.result.strain_files)
    rate = [] if candidate.vetoed else [f"False alarms: {verdicts.rate_text(candidate, real)}."]
    if measured := store.estimation.whole_of(candidate):  # so that a candidate never shows two distances
        table = markup.table(*estimate_table(measured), verdict) + markup.paragraphs(measured.warnings, "warning")
    else:
        table = markup.table(*wording.parameter_table(result_of(store), candidate), verdict)
        table += markup.paragraphs([ERRORS_NOTE], "note")
    mirror = markup.paragraphs(wording.mirror_lines(result_of(store), candidate), "note")
    return table + mirror + markup.table(*wording.detector_table(candidate)) + markup.paragraphs(rate)


@figure("chi2-table", source="search")
def chi2_table(store: Store) -> str:
    return markup.table(*wording.detector_table(candidate_of(store)))


@figure("chi2", source="search")
def chi2(store: Store) -> Chart:
    return search.chi2_bins(candidate_of(store))


def skymap(store: Store) -> Skymap:
    candidate_of(store)
    result, index, names = result_of(store), store.candidate_index, tuple(used_detectors(store))
    if index >= len(result.snapshots):
        raise NothingToShow("Sky maps are made for the first ten candidates, unless they are vetoed.")
    if (measured := store.estimation.whole_of(store.candidate)) and names == measured.settings.detectors:
        return store.memo.get("skymap", getattr, measured, "skymap") or skymap_of(result, index, names)
    if result.skymap and index == 0 and names == result.skymap.detectors:
        return result.skymap
    return store.memo.get("skymap", skymap_of, result, index, names)


@figure("posterior", source="search")
def posterior(store: Store) -> Chart:
    return sky.posterior_map(
        skymap(store), geometry_of(result_of(store)), wording.matching_injection(result_of(store), candidate_of(store))
    )


@figure("close-up", source="search")
def close_up(store: Store) -> Chart:
    return sky.posterior_close_up(skymap(store), wording.matching_injection(result_of(store), candidate_of(store)))


@figure("areas", source="search")
def areas(store: Store) -> str:
    if not store.result or store.candidate_index >= len(store.result.snapshots):
        return ""
    caveat = "This candidate is graded a glitch, so the map shows only where a search could hide it, and no source."
    return markup.paragraphs([caveat] if candidate_of(store).grade == "glitch" else [], "warning") + markup.paragraphs(
        [wording.skymap_line(store.result, store.candidate_index, skymap(store))]
    )


@figure("background", source="search")
def background(store: Store) -> Chart:
    if result_of(store).background is None:
        raise NothingToShow(
            "This search measured no background. With two detectors or more, set some time slides and search again."
        )
    return search.background(result_of(store))


PAGE = (
    Tab(
        "Scan",
        "The largest statistic at each time, chirp time $\\xi$ and direction. The line is the bound "
        "$\\sqrt{\\sum|C_I|^2}$; $L$ is worked out only where that is high.",
        "",
        ("scan-time:4 scan-xi:3 /5", "scan-sky:5 candidate-shares:3 outcome:4 /5", "candidates /2"),
    ),
    Tab(
        "Candidate",
        "The best-fitting parameters, and each detector's SNR split into bands that a chirp would fill equally. A "
        "glitch piles up in a few bands, which raises $\\chi^2$ past its limit.",
        "view.subject estimate.open",
        ("parameters:5 chi2:6",),
    ),
    Tab(
        "Sky map",
        "The probability of each direction, summed over distance, orientation, phase and time. Switch a detector off "
        "to see what it contributed.",
        "view.candidate view.used",
        ("areas /0", "posterior:5 close-up:3"),
    ),
    Tab(
        "Background",
        "Sliding the detectors' data against one another leaves only chance coincidences. A candidate to the right "
        "of all of them gets an upper limit on its false-alarm rate.",
        "search.slides search.all_slides search.ranking",
        ("background /3", "candidates"),
    ),
)
