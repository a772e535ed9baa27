"""Events from the Gravitational Wave Open Science Center, downloaded once into the user's cache."""

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from explorer.data.outputs import replacing, write_atomically
from explorer.data.strain import Strain
from explorer.data.strain_files import read_strain
from explorer.errors import InputError
from explorer.limits import MAX_UPLOAD_BYTES
from explorer.physics.waveforms import chirp_time
from explorer.resources import asset, cache_dir
from explorer.scenario import Scenario

_FORMAT = 1
_TIMEOUT = 20
Report = Callable[[str, float], None]


@dataclass(frozen=True)
class OpenEvent:
    """A published event. Its chirp mass, in the detector frame, only sets the range to search."""

    name: str
    time: float
    detectors: tuple[str, ...]
    chirp_mass: float | None = None

    @property
    def seconds_needed(self) -> float:
        """Of data before the event, for its longest template and its spectrum."""
        settings = self.scenario().search
        return 1.3 * chirp_time(settings.chirp_mass[0], settings.f_low or 20.0) + 4

    def scenario(self) -> Scenario:
        """Search settings that suit the event."""
        mass = self.chirp_mass
        search: dict[str, Any] = {"waveform": "IMRPhenomXAS", "chirp_mass": (8, 100), "f_low": 20, "threshold": 7.5}
        if mass is not None and mass < 4:
            search |= {
                "waveform": "taylorf2",
                "chirp_mass": (0.97 * mass, 1.03 * mass),
                "f_low": 30,
                "max_mass_ratio": 2,
            }
        elif mass is not None:
            search |= {"chirp_mass": (0.75 * mass, min(1.6 * mass, 300)), "f_low": 20 if mass > 9 else 25}
            search |= {"spin": (-0.5, 0.5) if mass > 7 else (0, 0), "max_mass_ratio": 4 if mass > 7 else 10}
        return Scenario.from_dict({"title": self.name, "detectors": self.detectors, "search": search})


@cache
def built_in_events() -> dict[str, OpenEvent]:
    """The short list that needs no connection to be shown."""
    rows = tomllib.loads(asset("events.toml").read_text(encoding="utf-8"))
    return {
        name: OpenEvent(name, row["time"], tuple(row["detectors"]), row["chirp_mass"]) for name, row in rows.items()
    }


def _host() -> str:
    return os.environ.get("GWOSC_SERVER_URL", "https://gwosc.org").rstrip("/")


def _from_catalogue(name: str) -> OpenEvent:
    import requests
    from gwosc.api import v2

    try:
        record = v2.fetch_event_version(name, host=_host())
    except requests.HTTPError as error:
        if error.response is None or error.response.status_code != 404:
            raise
        raise InputError(
            f"The GWOSC catalogue has no event {name}. Try one of {', '.join(built_in_events())}."
        ) from None
    mass = None
    with contextlib.suppress(requests.RequestException, KeyError, TypeError, StopIteration):
        listed = v2.fetch_event_versions(name=name, select={"include-default-parameters": "true"}, host=_host())
        for version in listed:
            best = {entry["name"]: entry["best"] for entry in version.get("default_parameters") or ()}
            if best.get("chirp_mass_source"):
                mass = float(best["chirp_mass_source"]) * (1 + float(best.get("redshift") or 0))
    return OpenEvent(name, float(record["gps"]), tuple(record["detectors"]), mass)


def _address(event: OpenEvent, detector: str) -> str | None:
    """The shortest file that holds enough of the event."""
    from gwosc.locate import get_event_urls

    urls = get_event_urls(event.name, detector=detector, host=_host())
    spans = {
        url: [int(part) for part in match.groups()] for url in urls if (match := re.search(r"-(\d+)-(\d+)\.", url))
    }
    holding = [url for url, (start, seconds) in spans.items() if start < event.time < start + seconds]
    return min(
        holding, key=lambda url: (event.time - spans[url][0] < event.seconds_needed, spans[url][1]), default=None
    )


def _download(url: str, folder: Path, report: Callable[[float], None]) -> Path:
    import requests

    path = folder / re.sub(r"[^\w.-]", "_", urlsplit(url).path.rpartition("/")[2])
    if path.is_file():
        return path
    with (
        requests.get(url, stream=True, timeout=_TIMEOUT) as reply,
        replacing(path) as scratch,
        scratch.open("wb") as file,
    ):
        reply.raise_for_status()
        size = int(reply.headers.get("Content-Length") or 0)
        for chunk in reply.iter_content(1 << 18):
            file.write(chunk)
            if max(size, file.tell()) > MAX_UPLOAD_BYTES:
                raise InputError(f"{path.name} is larger than the limit of {MAX_UPLOAD_BYTES / 1e9:g} GB.")
            report(min(1.0, file.tell() / size) if size else 0.0)
        file.flush()
        read_strain([scratch])  # so that an error page or a cut-off file never enters the cache
    return path


def _cached(name: str, folder: Path) -> tuple[OpenEvent, list[Path]] | None:
    """The event, if an earlier download is complete or the user has put its files there."""
    files = sorted(path for pattern in ("*.hdf5", "*.gwf", "*.txt*") for path in folder.glob(pattern))
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / "event.json").read_text(encoding="utf-8"))
        if record.pop("format") == _FORMAT and len(files) >= len(record["detectors"]):
            return OpenEvent(**record | {"detectors": tuple(record["detectors"])}), files
    event = built_in_events().get(name)
    return (event, files) if event and len(files) >= len(event.detectors) else None


def _fetch(name: str, folder: Path, report: Report) -> tuple[OpenEvent, list[Path]]:
    import requests
    import tenacity

    event = built_in_events().get(name)
    try:
        # The client retries a silent host for two minutes, so ask once whether anything answers.
        requests.head(_host(), timeout=5)
        event = event or _from_catalogue(name)
        urls = {detector: url for detector in event.detectors if (url := _address(event, detector))}
        if not urls:
            raise InputError(f"GWOSC lists no strain files for {name}.")
        files: list[Path] = []
        for url in urls.values():
            files.append(
                _download(url, folder, lambda done: report(f"Downloading {name}", (len(files) + done) / len(urls)))
            )
    except InputError:
        raise
    except (requests.RequestException, tenacity.RetryError, KeyError, TypeError, ValueError) as error:
        which = f"{', '.join(event.detectors)} around GPS {event.time:.0f}" if event else "each detector"
        raise InputError(
            f"Cannot download {name} from GWOSC ({type(error).__name__}). On a connected machine, open the event's "
            f"page at gwosc.org and get the 4 kHz HDF5 strain files of {which}. Then give them with --strain, or drop "
            "them on the workbench."
        ) from error
    event = replace(event, detectors=tuple(urls))
    write_atomically(folder / "event.json", json.dumps({"format": _FORMAT, **asdict(event)}).encode())
    return event, files


def has_event(name: str) -> bool:
    """Whether an event opens without a download."""
    return _cached(name, cache_dir("open-data", name)) is not None


def open_event(name: str, progress: Report | None = None) -> tuple[Scenario, list[Strain]]:
    """Suitable settings and the strain of an event such as GW150914. Only the first call needs a connection."""
    name = name.strip().upper().replace("-V", "-v")
    if not re.fullmatch(r"[A-Z]{1,3}\d{6}\w{0,10}(-v\d{1,2})?", name):
        raise InputError(f"{name!r:.40} is not the name of an event. Try one of {', '.join(built_in_events())}.")
    folder = cache_dir("open-data", name)
    event, files = _cached(name, folder) or _fetch(name, folder, progress or (lambda *_: None))
    span = (event.time - max(128.0, 3 * event.seconds_needed), event.time + 64)
    return event.scenario(), [strain.cropped(*span) for strain in read_strain(files, progress=progress)]
