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
from explorer.plots.wording import noise, sureness, verdicts
from explorer.plots.wording import search as wording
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
    names = store.names
    snrs = np.zeros(len(names))
    whole = 0.0
    if candidate := store.candidate:
        names = tuple(candidate.detectors)
        whole = candidate.snr
        snrs = np.array([measured.snr for measured in candidate.detectors.values()])
    title = f"Candidate {store.candidate_index + 1}" if candidate else "No candidate yet"
    return share_bars(title, "SNR", names, snrs, whole, max(whole, *snrs, 10.0))


def early_words(store: Store) -> str:
    """What a running search has found so far, or nothing."""
    step = store.job.partial if store.running("search") else None
    if not (step and step.candidates and store.grades_shown):
        return ""
    lines = map(verdicts.early_line, step.candidates[:5])
    return markup.heading("Black holes so far") + markup.paragraphs(lines) + markup.paragraphs([_EARLY], "note")


def notes_of(result: SearchResult) -> list[str]:
    return [*wording.gate_lines(result), *result.notes, *wording.scope_lines(result)]


def _outcome(store: Store, pointer: str = "") -> str:
    result = store.result
    if early := early_words(store):
        return early
    if result is None or store.running("search"):
        invitation = "" if store.running("search") else "<p><b>Press Search to start.</b></p>"
        return markup.paragraphs([verdicts.bank_line(store.scenario.search)]) + size_words(store) + invitation
    if not store.grades_shown:
        return markup.paragraphs([f"The threshold is L = {result.threshold:.2f}."])
    best = store.estimation.whole_of(next(iter(result.candidates), None))
    return grade_words(store) + markup.paragraphs([" ".join([*wording.result_lines(result, best), pointer])])


@figure("outcome-in-brief", live=True, source="search")
def outcome_in_brief(store: Store) -> str:
    return _outcome(store, "The Notes tab says what was cut out, skipped or assumed.")


@figure("outcome", live=True, source="search")
def outcome(store: Store) -> str:
    finished = store.result and not store.running("search")
    return _outcome(store) + markup.paragraphs(notes_of(store.result) if finished else [], "note")


@figure("search-notes", source="search")
def search_notes(store: Store) -> str:
    return markup.paragraphs(notes_of(result_of(store)))


@figure("gates", source="search")
def gates(store: Store) -> str:
    return markup.paragraphs(wording.gate_lines(store.result) or ["Nothing was gated."]) if store.result else ""


def grade_words(store: Store) -> str:
    """The chosen candidate's grade with its reason, or nothing."""
    candidate = store.candidate
    if not (candidate and candidate.grade and store.grades_shown):
        return ""
    words = f"Candidate {store.candidate_index + 1}, {candidate.grade}: {candidate.reason}"
    words = " ".join([words, *sureness.sureness_lines(store.result, candidate)])
    if noise.is_noise(store.result, candidate):
        often = noise.how_often(store.result, candidate)
        words = f"Candidate {store.candidate_index + 1} is only noise, which gives a peak as strong {often}."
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


def _listed(store: Store) -> list[int]:
    """The indices of the table's candidates. Noise is folded into a last row, until that is chosen."""
    if store.noise_shown or not store.grades_shown:
        return list(range(len(store.result.candidates)))
    return noise.standing_out(store.result)


def _choose_row(store: Store, row: int) -> None:
    listed = _listed(store)
    if row < len(listed):
        store.choose_subject(f"candidate {listed[row] + 1}")
    else:
        store.noise_shown = True


@figure("candidates", tap=_choose_row, source="search")
def candidates(store: Store) -> Listing:
    if store.result is None or (store.running("search") and not store.result.candidates):
        raise NothingToShow("Candidates will be listed here. Choosing one shows it on every page.")
    if store.running("search"):  # the old table is dimmed, since taking it down would hold up the search
        raise Pending
    candidate_of(store)
    listed = _listed(store)
    header, rows = wording.candidate_table(store.result, listed)
    hidden: tuple[str, ...] = () if store.grades_shown else ("Grade", "Ranking", "p_astro")
    if store.presenter:  # in large type the whole table would show only one candidate
        hidden += ("Ranking", "False alarms", *(name for name in header if name.endswith("(°)")))
    columns = {name: [row[n] for row in rows] for n, name in enumerate(header) if name not in hidden}
    selected = listed.index(store.candidate_index) if store.candidate_index in listed else None
    return Listing(columns, selected, False, prose="" if store.presenter else "False alarms", title="Candidates")


@figure("parameter-table", source="search")
def parameter_table(store: Store) -> str:
    """The posterior's, once there is one, so that a candidate never shows two distances."""
    candidate = candidate_of(store)
    measured = store.estimation.whole_of(candidate)
    table = estimate_table(measured) if measured else wording.parameter_table(store.result, candidate)
    return markup.table(*table, f"Candidate {store.candidate_index + 1}")


@figure("parameter-notes", source="search")
def parameter_notes(store: Store) -> str:
    if not (candidate := store.candidate):
        return ""
    measured = store.estimation.whole_of(candidate)
    caveats = markup.paragraphs(measured.warnings, "warning") if measured else markup.paragraphs([ERRORS_NOTE], "note")
    rate = f"False alarms: {sureness.rate_text(candidate, bool(store.result.strain_files))}."
    mirror = markup.paragraphs(wording.mirror_lines(store.result, candidate), "note")
    return caveats + mirror + markup.paragraphs([] if candidate.vetoed else [rate])


@figure("parameters", source="search")
def parameters(store: Store) -> str:
    return parameter_table(store) + parameter_notes(store) + chi2_table(store)


@figure("chi2-table", source="search")
def chi2_table(store: Store) -> str:
    return markup.table(*wording.detector_table(candidate_of(store)))


@figure("chi2", source="search")
def chi2(store: Store) -> Chart:
    return search.chi2_bins(candidate_of(store))


def skymap(store: Store) -> Skymap:
    candidate_of(store)
    result = result_of(store)
    index = store.candidate_index
    names = tuple(used_detectors(store))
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
    candidate = candidate_of(store)
    kind = {"glitch": "graded a glitch", "noise": "only noise"}.get(noise.grade_text(store.result, candidate))
    caveat = f"This candidate is {kind}, so the map shows only where a search could hide it, and no source."
    shown = skymap(store)
    measured = store.estimation.whole_of(candidate)
    measured = measured if measured and shown.detectors == measured.settings.detectors else None
    line = wording.skymap_line(store.result, store.candidate_index, shown, measured)
    return markup.paragraphs([caveat] if kind else [], "warning") + markup.paragraphs([line])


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
        ("scan-time:4 scan-xi:3 /2", "scan-sky:4 candidate-shares:3 /2", "outcome-in-brief /0", "candidates"),
    ),
    Tab(
        "Candidate",
        "The best-fitting parameters, and each detector's SNR split into bands that a chirp would fill equally. A "
        "glitch piles up in a few bands, which raises $\\chi^2$ past its limit.",
        "view.subject estimate.open",
        ("parameter-table:6 chi2:5", "parameter-notes:6 chi2-table:5 /0"),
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
NOTES = Tab(
    "Notes", "What the search looked for, what it cut out or skipped, and what it assumed.", "", ("search-notes /0",)
)
