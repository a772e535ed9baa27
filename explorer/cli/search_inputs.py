"""The arguments that say what to search and how, for every command that starts with a search."""

import functools
import inspect
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from explorer.cli import options
from explorer.cli.console import progress
from explorer.errors import InputError

if TYPE_CHECKING:
    from explorer.data.strain import Strain
    from explorer.scenario import Scenario
    from explorer.search.results import SearchResult

Pair = tuple[float, float] | None


@dataclass(frozen=True)
class SearchInputs:
    """Each field is an argument or a flag."""

    scenario: Annotated[str | None, Argument(metavar="[SCENARIO.toml|EXAMPLE]", show_default=False)] = None
    strain: options.Strains = None
    event: Annotated[str | None, Option(metavar="NAME", help="Open data of an event, downloaded once from GWOSC.")] = (
        None
    )
    noise: options.Noises = None
    waveform: Annotated[str | None, Option(metavar="NAME", help="newtonian, taylorf2 or a LAL approximant.")] = None
    chirp_mass: Annotated[Pair, Option(metavar="LO HI", help="Range of the bank, in solar masses.")] = None
    max_mass_ratio: Annotated[float | None, Option(metavar="Q", help="Largest m1/m2 in the bank.")] = None
    spin: Annotated[Pair, Option(metavar="LO HI", help="Range of each aligned spin.")] = None
    f_low: options.FLow = None
    f_high: options.FHigh = None
    mismatch: Annotated[float | None, Option(metavar="MU", help="Part of the SNR that the grids may lose.")] = None
    threshold: Annotated[float | None, Option(metavar="SNR", help="Default: one false alarm a year.")] = None
    sky_position: Annotated[Pair, Option(metavar="RA DEC", help="Search one direction, in degrees.")] = None
    slides: Annotated[int | None, Option(metavar="N", help="Time slides, for a measured background.")] = None
    veto: Annotated[str | None, Option(metavar="tolerant|paper|off", help="The chi-squared limit.")] = None
    start: options.Start = None
    sample_rate: options.SampleRate = None
    exhaustive: Annotated[bool, Option("--exhaustive", help="Use the paper's plain, slow method.")] = False
    threads: options.Threads = None
    scheduler: options.Scheduler = None

    def load(self) -> tuple["Scenario", list["Strain"] | None, list[str]]:
        """The scenario with the flags applied, the strain unless it is to be simulated, and notes on reading them."""
        from explorer.data.conditioning import with_detectors_of
        from explorer.data.scenario_file import load_scenario
        from explorer.scenario import Scenario

        if self.scenario is None and not self.strain and not self.event:
            raise InputError("Give a scenario, an example such as three-detectors, --strain files, or an --event.")
        notes: list[str] = []
        chosen = load_scenario(self.scenario, notes) if self.scenario else Scenario.from_dict({"detectors": ["H1"]})
        strains = None
        if self.event:
            from explorer.data.open_data import open_event

            if self.strain:
                raise InputError("Give either --event or --strain, not both.")
            with progress() as report:
                suited, strains = open_event(self.event, report)
            chosen = chosen if self.scenario else suited
        chosen = chosen.replace(search=self._settings())
        if self.strain:
            strains = options.read_strains(self.strain, self.start, self.sample_rate)
        elif self.start is not None or self.sample_rate is not None:
            raise InputError(
                "--start and --sample-rate describe --strain files. For simulated data, edit [data] in the scenario."
            )
        chosen = with_detectors_of(chosen, strains) if strains else chosen
        return options.with_noise(chosen, self.noise or [], notes), strains, notes

    def _settings(self) -> dict[str, Any]:
        """The search settings that flags give."""
        names = ("waveform", "chirp_mass", "max_mass_ratio", "spin", "f_low", "f_high", "mismatch", "threshold")
        flags = {name: getattr(self, name) for name in (*names, "slides", "veto")}
        flags |= {"sky_position_deg": self.sky_position, "exhaustive": self.exhaustive or None}
        return {key: value for key, value in flags.items() if value is not None}

    def run(self, scenario: "Scenario", strains: list["Strain"] | None, notes: list[str]) -> "SearchResult":
        """Search what ``load`` gave, showing progress."""
        from explorer.studies.analysis import stream_search

        steps = stream_search(scenario, strains, threads=self.threads, scheduler=self.scheduler)
        with progress() as report, closing(steps):
            for step in steps:
                report(step.stage, step.fraction)
        assert step.result is not None
        return replace(step.result, notes=(*notes, *step.result.notes))


def takes_search_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Show the fields of ``SearchInputs`` to Typer in place of the command's first argument, which receives them."""
    shared = inspect.signature(SearchInputs).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        command(SearchInputs(**{name: values.pop(name) for name in shared}), **values)

    parameters = [*shared.values(), *own]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
