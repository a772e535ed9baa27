"""Controls that open and save files."""

import io
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from explorer.dashboard import settings
from explorer.dashboard.controls.base import CONTROLS, Control
from explorer.dashboard.controls.sources import given
from explorer.dashboard.state import loading
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.visits import KEPT_MINUTES
from explorer.data.open_data import built_in_events
from explorer.data.scenario_file import example_names, load_scenario, to_toml
from explorer.physics.detectors import SITES
from explorer.plots import markup
from explorer.plots.report import result_files

_KEPT = f"Your files and results survive a reload. The server deletes them {KEPT_MINUTES} minutes after you leave."


def zipped(files: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def menu(label: str, names: Callable[[Any], Any], choose: Callable[[Any, str], None], **more: Any) -> Control:
    """A list that acts when a name is picked, and then shows none."""
    choices = lambda store: {"…": ""} | {name: name for name in names(store)}  # noqa: E731
    return Control(
        "choice", label, lambda _: "", lambda store, name: choose(store, name) if name else None, choices, **more
    )


def from_data_folder(label: str, use: Callable[[Any, Path], None]) -> Control:
    return menu(
        label,
        lambda store: store.memo.get("listing", settings.shared_files),
        lambda store, name: use(store, settings.shared_file(name)),
        shown=lambda _: settings.folder(settings.DATA),
    )


def _open_shared(store: Store, path: Path) -> None:
    (loading.open_saved if path.suffix.lower() in (".toml", ".json", ".zip") else loading.open_strain)(store, path)


def _asked(detail: str) -> Callable[[Store], bool]:
    return lambda store: bool(store.uploads.question and store.uploads.question.detail == detail)


def _name_detector(store: Store, name: str) -> None:
    assert store.uploads.question is not None
    store.uploads.detectors[store.uploads.question.file] = name
    loading.read_strains(store)


def _name_channel(store: Store, name: str) -> None:
    assert store.uploads.question is not None
    store.uploads.channels[store.uploads.question.file] = name
    loading.read_strains(store)


def _detail(key: str, label: str) -> Control:
    def put(store: Store, value: float) -> None:
        store.uploads.details[key] = given(value)
        loading.read_strains(store)

    return Control(
        "number",
        label,
        lambda store: store.uploads.details.get(key),
        put,
        shown=lambda store: _asked(key)(store) or key in store.uploads.details,
    )


def _loaded(store: Store) -> str:
    lines = [f"{s.detector}: {s.duration:g} s from GPS {s.start:.0f} at {s.sample_rate:g} Hz" for s in store.strains]
    return markup.paragraphs(lines) + markup.paragraphs(
        [*(note for strain in store.strains for note in strain.notes), *store.notes], "note"
    )


def _has_files(store: Store) -> bool:
    return bool(store.strains or store.lacks_strain or store.uploads.files.get("strain"))


CONTROLS.update(
    {
        "files.example": menu(
            "Open an example",
            lambda _: example_names(),
            lambda store, name: loading.open_scenario(store, load_scenario(name)),
        ),
        "files.strain": Control(
            "drop", "Strain", lambda _: "strain", loading.open_strain, help="HDF5, frames, text or CSV"
        ),
        "files.shared": from_data_folder("From the server's data folder", _open_shared),
        "files.detector": menu(
            "Which detector is that file from?",
            lambda store: dict.fromkeys([*store.names, *SITES]),
            _name_detector,
            shown=_asked("detector"),
        ),
        "files.channel": menu(
            "Which channel is the strain?",
            lambda store: store.uploads.question.choices,
            _name_channel,
            shown=_asked("channel"),
        ),
        "files.start": _detail("start", "Start of the files (GPS)"),
        "files.rate": _detail("sample_rate", "Their sample rate (Hz)"),
        "files.loaded": Control("words", "", _loaded, shown=lambda store: store.strains or store.notes),
        "files.kept": Control("words", "", lambda _: markup.paragraphs([_KEPT], "note")),
        "files.clear": Control(
            "button", "Go back to simulated data", put=lambda store, _: store.use_simulation(), shown=_has_files
        ),
        "files.event": menu(
            "Open data",
            lambda _: built_in_events(),
            loading.download_event,
            help="Open data from gwosc.org, CC BY 4.0, fetched once.",
        ),
        "files.name": Control(
            "text",
            "or event name",
            lambda _: "",
            lambda store, name: loading.download_event(store, name) if name else None,
        ),
        "files.saved": Control(
            "drop", "Scenario or result", lambda _: "saved", loading.open_saved, help=".toml, result.zip or result.json"
        ),
        "files.save": Control(
            "download",
            "Save scenario",
            lambda store: to_toml(store.scenario).encode(),
            choices=lambda _: "scenario.toml",
        ),
        "files.result": Control(
            "download",
            "Save result",
            lambda store: zipped(result_files(store.result)),
            choices=lambda _: "result.zip",
            shown=lambda store: store.result,
        ),
    }
)
