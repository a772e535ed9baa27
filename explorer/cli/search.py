"""The commands that make strain and search it."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from explorer.cli import options
from explorer.cli.console import print_json, print_table, progress, tell
from explorer.errors import InputError

if TYPE_CHECKING:
    from explorer.search.results import SearchResult

Pair = tuple[float, float] | None


def _print_result(result: "SearchResult") -> None:
    from explorer.studies.wording import candidate_table, gate_lines, result_lines

    print(*result_lines(result), *gate_lines(result), sep="\n")
    if result.candidates:
        print()
        print_table(*candidate_table(result))


def search(
    scenario: Annotated[str | None, Argument(metavar="[SCENARIO.toml|EXAMPLE]", show_default=False)] = None,
    strain: options.Strains = None,
    event: Annotated[
        str | None, Option(metavar="NAME", help="Open data of an event, downloaded once from GWOSC.")
    ] = None,
    noise: options.Noises = None,
    waveform: Annotated[str | None, Option(metavar="NAME", help="newtonian, taylorf2 or a LAL approximant.")] = None,
    chirp_mass: Annotated[Pair, Option(metavar="LO HI", help="Range of the bank, in solar masses.")] = None,
    max_mass_ratio: Annotated[float | None, Option(metavar="Q", help="Largest m1/m2 in the bank.")] = None,
    spin: Annotated[Pair, Option(metavar="LO HI", help="Range of each aligned spin.")] = None,
    f_low: options.FLow = None,
    f_high: options.FHigh = None,
    mismatch: Annotated[float | None, Option(metavar="MU", help="Part of the SNR that the grids may lose.")] = None,
    threshold: Annotated[float | None, Option(metavar="SNR", help="Default: one false alarm a year.")] = None,
    sky_position: Annotated[Pair, Option(metavar="RA DEC", help="Search one direction, in degrees.")] = None,
    slides: Annotated[int | None, Option(metavar="N", help="Time slides, for a measured background.")] = None,
    veto: Annotated[str | None, Option(metavar="tolerant|paper|off", help="The chi-squared limit.")] = None,
    start: options.Start = None,
    sample_rate: options.SampleRate = None,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Use the paper's plain, slow method.")] = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    output: Annotated[
        Path | None, Option(metavar="DIR", help="Write result.json, report.html and skymap.fits.")
    ] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Search strain files, or a scenario's simulated data. Flags override the scenario."""
    from explorer.data.conditioning import with_detectors_of
    from explorer.data.outputs import claim_folder
    from explorer.data.scenario_file import load_scenario
    from explorer.scenario import Scenario

    if scenario is None and not strain and not event:
        raise InputError("Give a scenario, an example such as three-detectors, --strain files, or an --event.")
    notes: list[str] = []
    chosen, strains = load_scenario(scenario, notes) if scenario else Scenario.from_dict({"detectors": ["H1"]}), None
    if event:
        from explorer.data.open_data import open_event

        if strain:
            raise InputError("Give either --event or --strain, not both.")
        with progress() as report:
            suited, strains = open_event(event, report)
        chosen = chosen if scenario else suited
    flags = {
        "waveform": waveform, "chirp_mass": chirp_mass, "max_mass_ratio": max_mass_ratio, "spin": spin, "f_low": f_low,
        "f_high": f_high, "mismatch": mismatch, "threshold": threshold, "sky_position_deg": sky_position,
        "slides": slides, "veto": veto, "exhaustive": exhaustive or None,
    }  # fmt: skip
    chosen = chosen.replace(search={key: value for key, value in flags.items() if value is not None})
    if strain:
        strains = options.read_strains(strain, start, sample_rate)
    elif start is not None or sample_rate is not None:
        raise InputError(
            "--start and --sample-rate describe --strain files. For simulated data, edit [data] in the scenario."
        )
    chosen = options.with_noise(with_detectors_of(chosen, strains) if strains else chosen, noise or [], notes)
    if output:
        claim_folder(output, ["result.json", "report.html", "skymap.fits"], overwrite)

    from explorer.studies.analysis import stream_search
    from explorer.studies.result_file import summary

    with progress() as report, closing(stream_search(chosen, strains, threads=threads, scheduler=scheduler)) as steps:
        for step in steps:
            report(step.stage, step.fraction)
    assert step.result is not None
    result = replace(step.result, notes=(*notes, *step.result.notes))
    tell(result.notes)
    if json:
        print_json(summary(result))
    else:
        _print_result(result)
    if output:
        from explorer.plots.report import save_result

        tell([", ".join(path.name for path in save_result(result, output, overwrite)) + f" in {output}"], "Wrote")


def simulate(
    scenario: Annotated[str, Argument(metavar="SCENARIO.toml|EXAMPLE", show_default=False)],
    output: Annotated[Path, Option(metavar="DIR", help="Folder for the files.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Write a scenario's strain as HDF5, with injections.csv and scenario.toml."""
    from explorer.data.scenario_file import load_scenario
    from explorer.studies.simulation import write_simulation

    notes: list[str] = []
    chosen = load_scenario(scenario, notes)
    tell(notes)
    print(*write_simulation(chosen, output, overwrite), sep="\n")
