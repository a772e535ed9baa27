"""What happens to the files that a visitor opens."""

import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from explorer.dashboard import settings
from explorer.dashboard.state.data import listed
from explorer.dashboard.state.jobs import Job
from explorer.dashboard.state.provenance import Inputs
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.uploads import safe_name
from explorer.data.noise_file import read_noise
from explorer.data.open_data import built_in_events, has_event, open_event
from explorer.data.scenario_file import parse_scenario
from explorer.data.strain import Strain
from explorer.data.strain_files import StrainFile, read_strain
from explorer.data.text import read_text
from explorer.errors import InputError, MissingDetail
from explorer.limits import MAX_TEXT_BYTES
from explorer.scenario import Scenario
from explorer.search.result_file import load_result
from explorer.search.results import SearchResult
from explorer.studies.choosing import scenario_for

_FILE_BYTES_PER_SAMPLE = 8
"""Of strain in double precision, which hardly compresses. It sizes files before they are read."""


def read_strains(store: Store) -> None:
    """Read all the visitor's strain files, asking for whatever they do not say."""
    uploads = store.uploads
    arrived = sorted(uploads.files.get("strain", {}).items())
    files = [StrainFile(path, uploads.detectors.get(name)) for name, path in arrived]
    details, uploads.question = dict(uploads.details), None
    channels = list({name for file, name in uploads.channels.items() if file in uploads.files.get("strain", {})})
    # Either another file of the same drop has just arrived, or the job is on data that are about to be replaced.
    store.drop_job()

    scenario, choosing = store.scenario, store.scenario.search in store.unchosen_searches

    def work(job: Job) -> tuple[list[Strain], Scenario | None] | InputError:
        try:
            strains = read_strain(
                files,
                details.get("start"),
                details.get("sample_rate"),
                lambda name, done: job.report(f"Reading {name}", done),
                channels=channels or None,
            )
        except InputError as error:
            return error
        if choosing:
            job.report("Choosing a search for these data", 1.0)
            with suppress(InputError):  # the pages say what is wrong with the data, and they stay open to be mended
                return strains, scenario_for(strains, scenario)
        return strains, None

    def done(outcome: tuple[list[Strain], Scenario | None] | InputError) -> None:
        if isinstance(outcome, MissingDetail):
            uploads.question = outcome
            raise InputError(f"{str(outcome).rpartition('. ')[0]}. Please say, under Files.")
        if isinstance(outcome, InputError):
            for file in files:
                if file.path.name in str(outcome):
                    uploads.remove("strain", file.path.name)
            raise outcome
        strains, suited = outcome
        store.use_strains(strains, suited)
        if suited:
            store.unchosen_searches.add(suited.search)

    store.start("reading", work, done)


def choose_search(store: Store) -> None:
    """Replace the search's settings with those that find any merger in the open strain."""
    scenario, strains = store.scenario, store.chosen_strains or ()

    def done(suited: Scenario) -> None:
        store.edit(search=suited.search)
        store.unchosen_searches.add(suited.search)

    store.start("choice of settings", lambda _: scenario_for(strains, scenario), done)


def open_strain(store: Store, path: Path) -> None:
    files = store.uploads.files.setdefault("strain", {})
    files[path.name] = path
    try:
        store.allowance.claim_samples(sum(each.stat().st_size for each in files.values()) / _FILE_BYTES_PER_SAMPLE)
    except InputError:
        store.uploads.remove("strain", path.name)
        raise
    read_strains(store)


def close_strain(store: Store, name: str) -> None:
    if safe_name(name) in store.uploads.files.get("strain", {}):
        store.uploads.remove("strain", safe_name(name))
        if store.uploads.files["strain"]:
            read_strains(store)
        else:
            store.use_simulation()


def _zipped_result(path: Path) -> SearchResult:
    """The result in the result.zip that the page saves, even if it has been unpacked and packed again."""
    try:
        with zipfile.ZipFile(path) as archive, TemporaryDirectory() as folder:
            members = [each for each in archive.infolist() if Path(each.filename).name == "result.json"]
            if len(members) != 1:
                raise InputError(f"{path.name} should hold one result.json, and holds {len(members)}.")
            if members[0].file_size > MAX_TEXT_BYTES:
                raise InputError(f"The result.json in {path.name} is larger than {MAX_TEXT_BYTES // 10**6} MB.")
            Path(folder, "result.json").write_bytes(archive.read(members[0]))
            return load_result(folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:  # the last is a password's
        raise InputError(f"{path.name} cannot be unpacked: {error}.") from None


def open_saved(store: Store, path: Path) -> None:
    """A scenario, or a result, which needs no new search."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip:
        result = _zipped_result(path)
    elif (text := read_text(path)).lstrip().startswith("{"):
        result = load_result(path)
    else:
        open_scenario(store, parse_scenario(text, path.name))
        return
    # The result's own strain may be open already, and then all the pages can show it.
    searched = tuple(strain for strain in store.strains if strain.source in result.strain_files)
    if searched and len(searched) == len(result.strain_files):
        store.use_strains(list(searched), result.scenario)
    else:
        open_scenario(store, result.scenario)
        store.view.files, searched = listed(result.strain_files), ()
    store.show_result(result, Inputs(store.scenario, searched))
    store.view.param.update(page="Search", tab="")


def open_scenario(store: Store, scenario: Scenario) -> None:
    """A scenario brings its own simulated data, so any strain files are closed."""
    store.open(scenario)
    store.uploads.forget("strain")


def open_noise(store: Store, path: Path) -> None:
    name = store.detector.name
    curve, reading = read_noise(path, name)
    store.replace_item("detectors", store.detector_index, noise=curve, estimate_noise=False)
    store.notes = (*(note for note in store.notes if not note.startswith(f"{name}: ")), f"{name}: {reading}")


def event_strains(name: str, job: Job, download: bool) -> list[Strain]:
    """From the cache, or from a folder of that name in the server's data folder; otherwise none, unless asked."""
    if files := [path for shared, path in settings.shared_files().items() if shared.startswith(f"{name}/")]:
        return read_strain(files)
    return open_event(name, job.report, download=download)[1] if download or has_event(name) else []


def reopen_event(store: Store, name: str) -> None:
    """Put an event's strain under the present scenario, if it is at hand. A link never starts a download."""

    def done(strains: list[Strain]) -> None:
        if not strains:
            raise InputError(f"The data of {name:.30} are not on this machine. Get them under Files, Open data.")
        view = store.view.changed()
        store.use_strains(strains)
        store.view.param.update(view | {"event": name, "files": store.view.files})

    store.view.files = store.view.files or name
    store.start("reading", lambda job: event_strains(name, job, download=False), done)


def download_event(store: Store, name: str) -> None:
    if settings.is_classroom() and name.strip().upper() not in built_in_events():
        raise InputError(f"A classroom server downloads only {', '.join(built_in_events())}.")
    store.uploads.forget("strain")

    def done(opened: tuple[Scenario, list[Strain]]) -> None:
        store.use_strains(opened[1], opened[0])
        store.view.event = opened[0].title

    store.start("download", lambda job: open_event(name, job.report), done)
