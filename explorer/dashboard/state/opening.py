"""One drop of files, whatever they are: each goes where it belongs, which may be in another of the three apps."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from explorer.dashboard.state import loading, reading
from explorer.dashboard.state.data import listed
from explorer.dashboard.state.provenance import Inputs
from explorer.dashboard.state.recognising import FileKind, recognise
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.uploads import StrainDrop
from explorer.data.archives import is_packed
from explorer.data.saved_files import one_document
from explorer.data.scenario_file import parse_scenario
from explorer.data.strain import detector_in
from explorer.data.strain_files.folders import neighbour
from explorer.data.text import read_text
from explorer.errors import InputError
from explorer.search import result_file
from explorer.search.results import SearchResult
from explorer.studies.saved_estimate import SavedEstimate, read_estimate

Sorted = dict[FileKind, list[Path]]
_INPUTS = "strain, a scenario, a saved result or estimate, a noise curve, an injection table or a lesson"


class App(NamedTuple):
    route: str
    title: str
    """As it stands in a sentence."""


_WORKBENCH = App("workbench", "the Workbench")
_APPS = {FileKind.LESSON: App("lessons", "Lessons"), FileKind.TABLE: App("check", "the Injection check")}
"""For the kinds of file that the workbench does not open."""


class ForAnotherApp(InputError):
    """Nothing in a drop is for this app, and something is for that one."""

    def __init__(self, message: str, app: App) -> None:
        super().__init__(message)
        self.app = app


def _names(paths: Sequence[Path]) -> str:
    return listed(path.name for path in paths)


def _foreign(files: Sorted, taken: frozenset[FileKind]) -> list[FileKind]:
    return [
        kind for kind in files if kind not in taken and kind not in (FileKind.OTHER, FileKind.CACHE, FileKind.ANSWERS)
    ]


def _other_app(files: Sorted, taken: frozenset[FileKind]) -> App | None:
    """The one to which the drop could go. A table comes with strain, so it decides."""
    foreign = _foreign(files, taken)
    return next((app for kind, app in _APPS.items() if kind in foreign), _WORKBENCH) if foreign else None


def _passed_over(files: Sorted, taken: frozenset[FileKind]) -> list[str]:
    """Remove the files that will not be used, and say why."""
    sentences = []
    for kind in _foreign(files, taken):
        app = _APPS.get(kind, _WORKBENCH)
        sentences.append(f"{_names(files.pop(kind))} is {kind.value}, which opens in {app.title}.")
    if FileKind.ANSWERS in files.keys() - taken:
        sentences.append(f"{_names(files.pop(FileKind.ANSWERS))} is a student's answers, for the lecturer's view.")
    if FileKind.SAMPLES in files and FileKind.ESTIMATE not in files:
        sentences.append(f"{_names(files.pop(FileKind.SAMPLES))} needs the estimate.json that was saved beside it.")
    if FileKind.RESULT in files and FileKind.SCENARIO in files:
        sentences.append(f"{_names(files.pop(FileKind.SCENARIO))} was passed over, as a result has its own scenario.")
    if FileKind.NOISE in files and files.keys() & {FileKind.STRAIN, FileKind.RESULT}:
        sentences.append(f"{_names(files.pop(FileKind.NOISE))} is a noise curve. To use it, drop it on its own.")
    if FileKind.CACHE in files:
        sentences.append(
            f"{_names(files.pop(FileKind.CACHE))} is a cache, and a page reads only the files that are dropped on it. "
            "Drop those that it lists, or give it to the search command."
        )
    others = files.pop(FileKind.OTHER, [])
    # A saved result comes with its report and its sky map.
    if others and not files.keys() & {FileKind.RESULT, FileKind.ESTIMATE}:
        sentences.append(f"Not opened: {_names(others)}. A page takes {_INPUTS}.")
    return sentences


def _only(files: Sorted, kind: FileKind) -> Path:
    if len(files[kind]) > 1:
        raise InputError(f"Each of {_names(files[kind])} is {kind.value}. Open one at a time.")
    return files[kind][0]


def _open_result(store: Store, result: SearchResult) -> None:
    held = store.strains
    store.open(result.scenario)
    store.unchosen_searches.add(result.scenario.search)  # they were chosen for its strain, and not for the next
    store.view.files = listed(result.strain_files or [mark.detector for mark in result.fingerprints])
    store.show_result(result, Inputs(store.scenario))
    if held and store.awaits_strain:
        with suppress(InputError):
            reading.give_to_result(store, held)
    store.uploads.forget_strain()  # only now, as the result may have taken hours of strain that are still in files
    store.view.param.update(page="Answer", tab="")


def _open_estimates(store: Store, estimates: list[SavedEstimate]) -> None:
    if store.result:
        store.estimation.restore(estimates, store.result.candidates)
        measured = next(n for n, candidate in enumerate(store.result.candidates, 1) if store.estimation.of(candidate))
        store.choose_subject(f"candidate {measured}")
    else:
        store.estimation.restore_alone(estimates)
    store.view.param.update(page="Answer" if store.result else "Estimate", tab="")


def _open_saved(store: Store, files: Sorted) -> None:
    """A result or a scenario, and estimates. All are read before any takes the place of what is open."""
    estimates = [read_estimate(path, files.get(FileKind.SAMPLES, ())) for path in files.get(FileKind.ESTIMATE, ())]
    if results := files.get(FileKind.RESULT):
        if len(results) > 1:  # they may be copies
            one_document(results, result_file.KIND, Path("This drop"))
        _open_result(store, result_file.load_result(results[0]))
    elif FileKind.SCENARIO in files:
        path = _only(files, FileKind.SCENARIO)
        loading.open_scenario(store, parse_scenario(read_text(path), path.name))
    if estimates:
        _open_estimates(store, estimates)


def _open_curves(store: Store, paths: list[Path]) -> None:
    """Each goes to the detector that it is named after, or else to the one that is being edited."""
    names = [name if (name := detector_in(path.name)) in store.names else store.detector.name for path in paths]
    if len(set(names)) < len(names):
        raise InputError(f"Name each of {_names(paths)} after its detector, or open one at a time.")
    for name, path in zip(names, paths, strict=True):
        store.view.detector = name
        loading.open_noise(store, path)
    store.view.param.update(page="Network", tab="Noise", section="Network")


def _open_sorted(store: Store, files: Sorted, links: list[str]) -> App | None:
    other_app = _other_app(files, store.takes)
    receipt = _passed_over(files, store.takes)
    if links:
        receipt.append(f"Links in an archive are not followed: {listed(links)}.")
    if other_app and not files:
        raise ForAnotherApp(" ".join(receipt), other_app)
    if not files:
        raise InputError(" ".join(receipt) or "There are no files in that.")
    table = partial(store.open_table, _only(files, FileKind.TABLE)) if FileKind.TABLE in files else None
    store.receipt = ()
    if FileKind.LESSON in files:
        store.open_lesson(_only(files, FileKind.LESSON))
    if FileKind.ANSWERS in files:
        store.open_answers(files[FileKind.ANSWERS])
    _open_saved(store, files)
    store.receipt = (*receipt, *store.receipt)
    if FileKind.NOISE in files:
        _open_curves(store, files[FileKind.NOISE])
    if FileKind.STRAIN in files:
        reading.receive(store, StrainDrop(files[FileKind.STRAIN], afterwards=table))
        store.view.param.update(page="Answer", tab="")
    elif table:
        table()
    return other_app


def open_files(store: Store, paths: Sequence[Path], meant_as: FileKind | None = None) -> App | None:
    """Open files that came together. They are told apart by their content, unless they are ``meant_as`` one kind.

    Returns the app that would open some that this one has passed over.
    """
    uploads = store.uploads
    held = list(paths)
    files: Sorted = defaultdict(list)
    try:
        members: list[Path] = []
        links: list[str] = []
        for path in paths:
            arrived = uploads.unpacked(path, links) if is_packed(path) else [path]
            held += arrived
            members += [file for file in arrived if not neighbour(file)]
        for path in members:
            files[meant_as or recognise(path, alone=len(members) == 1)].append(path)
        if meant_as is FileKind.NOISE and files:
            loading.open_noise(store, _only(files, meant_as))
            return None
        return _open_sorted(store, files, links)
    finally:
        drops = filter(None, (uploads.latest, *uploads.queued))
        needed = {*files.get(FileKind.TABLE, ()), *(path for drop in drops for path in drop.paths)}
        uploads.discard(set(held) - needed)
