"""The Answer page: what a search found, in one card."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from html import escape
from importlib.util import find_spec
from typing import Any

from explorer.dashboard.controls import CONTROLS, Bound, Control, Form
from explorer.dashboard.controls.estimate import start_estimate
from explorer.dashboard.controls.files import strain_lines
from explorer.dashboard.controls.search import size_words
from explorer.dashboard.pages import search
from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.loading import open_example
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.figures import FigurePane, figure
from explorer.data.scenario_file import OPENING_EXAMPLE, load_scenario
from explorer.errors import InputError
from explorer.inference.estimate import Estimate, meanwhile
from explorer.physics.skymap import Skymap
from explorer.plots import answer_card, markup, signal, sky
from explorer.plots.drawing.chart import Chart
from explorer.plots.sound import listen_button
from explorer.plots.wording import noise
from explorer.plots.wording.answer import Answer, answer_of
from explorer.plots.wording.best_fit import skymap_if_any
from explorer.plots.wording.clocks import time_text
from explorer.plots.wording.search import matching_injection
from explorer.scenario import Scenario
from explorer.search.results import SearchResult
from explorer.studies.analysis import geometry_of
from explorer.studies.preparing import is_long
from explorer.studies.teaching.inspection import Inspection

_MOST_LISTED = 200
_WORKING = {"reading": "Reading your files…", "download": "Fetching the data…", "search": "Searching…"}
_PROMISE = (
    "The search tries every chirp in its bank, from every direction, against the data of all detectors at once. This "
    "card then says what it found, how sure that is, and how heavy and far the source is."
)
_INVITATION = (
    "Strain from GWOSC or of your own, as files, a folder, a zip or a tar. It is searched at once.",
    "A saved result, a scenario, a noise curve, an injection table or a lesson opens where it belongs.",
)
_MERGER_EXAMPLE = "black-holes"
_BUTTONS = (
    "answer.search", "answer.measure", "answer.listen", "answer.more", "answer.save", "answer.suit", "answer.merger",
)  # fmt: skip
_CHOICES = (
    "files.question", "files.detector", "files.channel", "files.start files.rate", "files.forget", "files.instead",
    "answer.event", "answer.candidate",
)  # fmt: skip


def _has_answer(store: Store) -> bool:
    return bool(store.result) and not (store.changing_strain or store.running("search"))


def _is_source(store: Store) -> bool:
    return _has_answer(store) and noise.may_be_source(store.result, store.candidate)


def _can_measure(store: Store) -> bool:
    return _is_source(store) and not (store.job or store.lacks_strain or store.estimation.of(store.candidate))


def _answer_and_map(result: SearchResult, index: int, estimate: Estimate | None) -> tuple[Answer, Skymap | None]:
    answer = answer_of(result, index, estimate)
    if not answer.facts:
        return answer, None
    return answer, (estimate and estimate.skymap) or skymap_if_any(result, index)


def _meanwhile(store: Store) -> Estimate | None:
    """The aligned answer, while a fuller model is at work."""
    partial = store.job.partial if store.running("estimate") else None
    return (partial.whole or meanwhile(partial.shown)) if partial else None


def _worked_out(store: Store) -> tuple[Answer, Skymap | None]:
    """The words and the sky map. May raise ``Pending``."""
    estimate = store.estimation.whole_of(store.candidate) or _meanwhile(store)
    return store.memo.get("answer", _answer_and_map, store.result, store.candidate_index, estimate)


def _titled(headline: str, body: str) -> str:
    return f'<div class="answer"><h2>{escape(headline)}</h2>{body}</div>'


def _progress(store: Store) -> str:
    status = store.job.status
    return f"{100 * status.fraction:.0f} %. {status.stage}."


def _without_answer(store: Store) -> str:
    """What is under way, or what to do next."""
    data = markup.paragraphs(["; ".join(strain_lines(store))], "note")
    if store.running("search"):
        return _titled(_WORKING["search"], data + markup.paragraphs([_progress(store)]) + search.early_words(store))
    if store.job and store.job.kind in _WORKING:
        return _titled(_WORKING[store.job.kind], "")
    if store.uploads.question:
        return _titled("A question about your files", "")
    if store.lacks_strain:
        return _titled("No data yet", markup.paragraphs([f"Drop {store.view.files} anywhere on this page."]))
    if store.strains:
        chosen = store.scenario.search not in store.unchosen_searches
        press = "Press Search to search this strain" + (" with the settings that you chose." if chosen else ".")
        return _titled("Ready to search", data + markup.paragraphs([press]) + size_words(store))
    return _titled("No search yet", markup.paragraphs(["Press Search to search the simulated data.", _PROMISE]))


@figure("answer-invitation")
def invitation(_: Store) -> str:
    words = markup.heading("Drop files anywhere on this page") + markup.paragraphs(_INVITATION)
    return f'<div class="invitation">{words}</div>'


@figure("answer", live=True, source="search")
def card(store: Store) -> str:
    if not _has_answer(store):
        return _without_answer(store)
    answer = _worked_out(store)[0]
    if store.running("estimate") and answer.facts:
        shown = f"These are with {first.settings.waveform} waveforms. " if (first := _meanwhile(store)) else ""
        answer = replace(answer, basis=f"{shown}Measuring, to replace the numbers above: {_progress(store)}")
    return answer_card.card(store.result, store.candidate_index, answer)


@figure("answer-notes", source="search")
def notes(store: Store) -> str:
    words = markup.paragraphs([" ".join(store.receipt)], "note")
    if not _has_answer(store):
        return words
    if store.awaits_strain:
        words += markup.paragraphs([f"To hear or measure it, drop its strain on this page: {store.view.files}."])
    words += markup.paragraphs([answer_card.others_line(store.result)], "note")
    return words + answer_card.small_print(_worked_out(store)[0], search.notes_of(store.result))


@figure("answer-sky", source="search")
def sky_map(store: Store) -> Chart | str:
    if not _is_source(store):
        return ""
    if (skymap := _worked_out(store)[1]) is None:
        return markup.paragraphs(["Sky maps are made for the first ten candidates. Measure this one for its own."])
    injection = matching_injection(store.result, search.candidate_of(store))
    chart = sky.posterior_map(skymap, geometry_of(store.result), injection)
    # The contours say how likely each part is, and without its colour bar the map is wider.
    return replace(chart, scale=chart.scale and replace(chart.scale, bar=False))


def _inspection(store: Store) -> Inspection:
    search.candidate_of(store)
    return store.inspection(f"candidate {store.candidate_index + 1}")


@figure("answer-chirp", source="search")
def chirp(store: Store) -> Chart:
    return replace(signal.whitened_strain(_inspection(store)), title="The chirp in the whitened data")


def _pictures(store: Store) -> tuple[str, ...]:
    """The figures that stand beside the words."""
    if _is_source(store):
        return "answer-sky", "scan-time" if store.lacks_strain else "answer-chirp"
    if _has_answer(store) or store.running("search"):
        is_hours = is_long(store.scenario, store.strains) and not store.lacks_strain
        return ("timeline", "scan-time") if is_hours else ("scan-time", "scan-xi")
    simulated = not (store.strains or store.lacks_strain or store.changing_strain)
    return ("answer-invitation", "spectrogram") if simulated else ("answer-invitation",)


def _needs_search(store: Store) -> bool:
    if store.job or store.lacks_strain or store.changing_strain:
        return False
    return not store.result or bool(store.outdated("search"))


@cache
def _opening_example() -> Scenario:
    return load_scenario(OPENING_EXAMPLE)


def _offers_merger(store: Store) -> bool:
    """After the opening example, which is Newtonian, and only while leaving it would lose no setting."""
    untouched = not store.strains and store.scenario == _opening_example()
    return untouched and _is_source(store) and not store.job and find_spec("lalsimulation") is not None


def _search_merger(store: Store, _: Any) -> None:
    open_example(store, _MERGER_EXAMPLE)
    store.search()


def _listen(store: Store) -> str:
    try:
        return listen_button(_inspection(store), label="Play")
    except (Pending, InputError):
        return ""


def _candidates(store: Store) -> dict[str, str]:
    """All that are not noise, and the chosen one."""
    result = store.result
    indices = sorted({*noise.standing_out(result)[:_MOST_LISTED], store.candidate_index})
    labels = {}
    for index in indices:
        candidate = result.candidates[index]
        label = f"{index + 1}: {time_text(candidate.time)}, {noise.grade_text(result, candidate)}"
        labels[label] = f"candidate {index + 1}"
    return labels


CONTROLS.update(
    {
        "answer.search": Control(
            "button",
            lambda store: "Search again" if store.result else "Search these data",
            put=lambda store, _: store.search(),
            shown=_needs_search,
            primary=True,
        ),
        "answer.suit": replace(
            CONTROLS["search.suit"],
            shown=lambda store: (
                CONTROLS["search.suit"].shown(store) and not (store.job or store.changing_strain or _is_source(store))
            ),
        ),
        "answer.merger": Control("button", "Try a merger, for both masses", put=_search_merger, shown=_offers_merger),
        "answer.measure": Control(
            "button", "Measure", put=lambda store, _: start_estimate(store), shown=_can_measure, primary=True
        ),
        "answer.listen": Control(
            "words", "", _listen, shown=lambda store: _is_source(store) and not store.lacks_strain
        ),
        "answer.more": Control(
            "button",
            "The evidence",
            put=lambda store, _: store.view.param.update(page="Search", tab=""),
            shown=_has_answer,
        ),
        "answer.save": replace(CONTROLS["files.result"], shown=_has_answer),
        "answer.event": replace(
            CONTROLS["files.event"],
            label="Or fetch a published event",
            shown=lambda store: not (store.result or store.job or store.strains or store.uploads.question),
        ),
        "answer.candidate": replace(
            CONTROLS["view.candidate"],
            choices=_candidates,
            shown=lambda store: _has_answer(store) and store.candidate and len(_candidates(store)) > 1,
        ),
    }
)


class Card:
    """The words and the buttons, beside two pictures: a source's sky map and chirp, or the course of the search."""

    def __init__(self, store: Store, rows: Sequence[str]) -> None:
        self.rows = tuple(rows)
        self._store = store
        self._revision = -1
        self._partial: Any = None
        self._words = FigurePane(store, "answer", natural_height=True)
        self._notes = FigurePane(store, "answer-notes", natural_height=True)
        self._pictures: dict[str, FigurePane] = {}
        self._buttons = [Bound(store, name, sizing_mode=None, align="center") for name in _BUTTONS]
        self._choices = Form(store, _CHOICES, widest=340)
        self._notice = plain.Html(disable_math=True, visible=False, sizing_mode="stretch_width", margin=(2, 8))
        widgets = [button.widget for button in self._buttons]
        buttons = plain.Row(*widgets, sizing_mode="stretch_width", margin=(0, 3), css_classes=["answer-buttons"])
        parts = [self._notice, self._words.box, buttons, self._choices.layout, self._notes.box]
        text = plain.Column(*parts, sizing_mode="stretch_width", margin=0, css_classes=["answer-text"])
        self._gallery = plain.Column(sizing_mode="stretch_both", margin=0, css_classes=["answer-pictures"])
        self.layout = plain.Row(text, self._gallery, sizing_mode="stretch_both", margin=10, css_classes=["answer-card"])

    def _place_pictures(self) -> None:
        names = _pictures(self._store)
        if names != tuple(self._pictures):
            self._pictures = {name: FigurePane(self._store, name) for name in names}
            self._gallery.objects = [pane.box for pane in self._pictures.values()]

    def refresh(self) -> None:
        """Draw everything after an action, and what is live after a step of a job."""
        store = self._store
        partial = store.job and store.job.partial
        acted = self._revision != store.revision
        advanced = partial is not self._partial and store.running("search")
        self._revision = store.revision
        self._partial = partial
        if acted:
            self._place_pictures()
            self._choices.sync()
            for button in self._buttons:
                button.sync()
        self._words.refresh()
        for pane in (self._notes, *self._pictures.values()):
            if acted or (advanced and pane.figure.live):
                pane.refresh()
        outdated = self._words.outdated if _has_answer(store) else ""
        self._notice.param.update(object=markup.paragraphs([outdated], "warning"), visible=bool(outdated))


PAGE = (Tab("Answer", "", "", ("answer answer-sky", "answer-notes /0"), Card),)
