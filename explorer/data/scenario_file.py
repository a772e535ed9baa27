"""Scenarios as TOML files, and the examples that ship with the package."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from explorer.data.noise_file import read_noise
from explorer.data.text import read_text
from explorer.errors import InputError
from explorer.physics.noise import NOISE_TITLES
from explorer.resources import asset
from explorer.scenario import NoiseTable, Scenario

OPENING_EXAMPLE = "three-detectors"


def to_toml(scenario: Scenario) -> str:
    """The scenario as text that ``load_scenario`` reads back exactly from a file.

    >>> print(*to_toml(Scenario(detectors=["H1"], seed=7)).splitlines()[1:3], sep=", ")
    title = "", seed = 7
    """
    return tomli_w.dumps(scenario.to_dict())


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The values in TOML text, with an error that quotes the line at fault."""
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        hint = ""
        if place := re.search(r"\(at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            hint = f" The line is {line!r:.80}. Numbers look like 1.5 or 1e-3, and text needs straight quotes."
        raise InputError(f"{name} is not valid TOML: {error}.{hint}") from error


def noise_from(choice: str, detector: str, folder: Path, notes: list[str]) -> str | NoiseTable:
    """A built-in curve by name, or the table in a file, whose reading is added to ``notes``."""
    if choice.strip().lower() in NOISE_TITLES:
        return choice.strip().lower()
    if not (folder / choice).is_file():
        raise InputError(f"The noise {choice!r:.80} is neither a file nor one of {', '.join(NOISE_TITLES)}.")
    curve, reading = read_noise(folder / choice, detector)
    notes.append(f"{detector}: {reading}")
    return curve


def _with_noise_files(values: dict[str, Any], folder: Path, notes: list[str]) -> dict[str, Any]:
    """Put tables in place of the names of noise files. Nothing is validated yet, so keys have any case and type."""
    lists = [value for key, value in values.items() if key.lower() == "detectors" and isinstance(value, list)]
    for spec in (spec for specs in lists for spec in specs if isinstance(spec, dict)):
        keys = {key.lower(): key for key in spec}
        if "name" in keys and isinstance(choice := spec.get(keys.get("noise")), str):
            spec[keys["noise"]] = noise_from(choice, str(spec[keys["name"]]).upper(), folder, notes)
    return values


def parse_scenario(text: str, name: str = "The scenario") -> Scenario:
    """A scenario from TOML text. It reads no other file, so the text may come from anyone."""
    return Scenario.from_dict(parse_toml(text, name))


def example_names() -> list[str]:
    """The names of the example scenarios.

    >>> "three-detectors" in example_names()
    True
    """
    return sorted(path.stem for path in asset("examples").glob("*.toml"))


def example_text(name: str) -> str:
    """An example as it is written, with its comments."""
    if name.lower() not in example_names():
        raise InputError(f"There is no example {name!r:.60}. The examples are {', '.join(example_names())}.")
    return asset("examples", f"{name.lower()}.toml").read_text(encoding="utf-8")


def load_scenario(source: str | Path, notes: list[str] | None = None) -> Scenario:
    """The scenario in a TOML file, or the example of that name.

    A detector's ``noise`` may name a file beside the scenario. How it was read is added to ``notes``.

    >>> load_scenario("three-detectors").network().names
    ('H1', 'L1', 'V1')
    """
    path = Path(source)
    if not path.is_file():
        if str(source).lower() in example_names():
            return parse_scenario(example_text(str(source)))
        raise InputError(f"{source} is neither a file nor one of the examples ({', '.join(example_names())}).")
    values = _with_noise_files(parse_toml(read_text(path), path.name), path.parent, [] if notes is None else notes)
    try:
        return Scenario.from_dict(values)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
