"""The command that measures a source."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from explorer.cli import options
from explorer.cli.console import print_json, print_table, progress, tell, tell_written
from explorer.cli.search_inputs import Pair, SearchInputs, takes_search_inputs
from explorer.errors import InputError


@takes_search_inputs
def estimate(
    inputs: SearchInputs,
    time: Annotated[
        float | None,
        Option(metavar="GPS", help="The signal at this time. Default: the best candidate."),
    ] = None,
    estimate_waveform: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as IMRPhenomXPHM or IMRPhenomXAS_NRTidalv3. Default: chosen by the masses."),
    ] = None,
    use: Annotated[list[str] | None, Option(metavar="IFO", help="Use only this detector. Repeat for more.")] = None,
    host: Annotated[Pair, Option(metavar="RA DEC", help="Fix the direction, in degrees.")] = None,
    prior_chirp_mass: Annotated[Pair, Option(metavar="LO HI", help="Default: wide, around the candidate's.")] = None,
    prior_mass_ratio: Annotated[Pair, Option(metavar="LO HI", help="Of m2/m1. Default: 0.05 to 1.")] = None,
    prior_max_spin: Annotated[float | None, Option(metavar="CHI", help="Default: 0.99; 0.89 with two stars.")] = None,
    low_spin: Annotated[bool, Option("--low-spin", help="Spins up to 0.05, as in binary pulsars.")] = False,
    prior_max_lambda: Annotated[float | None, Option(metavar="LAMBDA", help="Of the tides. Default: 5000.")] = None,
    estimate_f_high: Annotated[
        float | None, Option(metavar="HZ", help="Default: the search's, and 1000 or more with tides.")
    ] = None,
    prior_distance: Annotated[
        Pair, Option(metavar="LO HI", help="In Mpc. Default: as far as the network reaches.")
    ] = None,
    spin_prior: Annotated[str | None, Option(metavar="isotropic|uniform", help="Default: isotropic.")] = None,
    distance_prior: Annotated[str | None, Option(metavar="comoving|euclidean", help="Default: comoving.")] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Effective samples to reach. Default: 1000.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Of the sampler. Default: the scenario's.")] = None,
    output: Annotated[
        Path | None, Option(metavar="DIR", help="Write the samples, also for bilby, a summary, a sky map and a report.")
    ] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Search, then measure a candidate's masses, spins, tides, distance, orientation and direction.

    Given a saved result (result.json, result.zip or its folder) with the strain, it does not search again.
    """
    from explorer.cli.saved_search import saved_search
    from explorer.data.outputs import claim_folder
    from explorer.inference.estimate import meanwhile
    from explorer.inference.models import LOW_SPIN
    from explorer.inference.settings import EstimateSettings
    from explorer.plots.estimate import ESTIMATE_FILES, save_estimate
    from explorer.plots.wording.estimate import bayes_table, estimate_line, estimate_table, first_line, prior_line
    from explorer.studies.estimate_file import summary
    from explorer.studies.estimation import stream_estimate
    from explorer.studies.measuring import check_settings

    if low_spin and prior_max_spin is not None:
        raise InputError("Give --low-spin or --prior-max-spin, not both.")
    flags = {
        "waveform": estimate_waveform,
        "detectors": use or None,
        "sky_position_deg": host,
        "chirp_mass": prior_chirp_mass,
        "mass_ratio": prior_mass_ratio,
        "max_spin": LOW_SPIN if low_spin else prior_max_spin,
        "max_lambda": prior_max_lambda,
        "f_high": estimate_f_high,
        "distance_mpc": prior_distance,
        "spin_prior": spin_prior,
        "distance_prior": distance_prior,
        "samples": samples,
        "seed": seed,
    }
    # Whatever can be refused is refused before the search, which may be long.
    settings = EstimateSettings.from_dict({key: value for key, value in flags.items() if value is not None})
    if saved := saved_search(inputs):
        result, strains = saved
        scenario = result.scenario
    else:
        scenario, strains, notes = inputs.load()
    check_settings(settings, [spec.name for spec in scenario.detectors])
    if output:
        claim_folder(output, ESTIMATE_FILES, overwrite)
    if not saved:
        result = inputs.run(scenario, strains, notes)
    tell(result.notes)
    steps = stream_estimate(result, strains, settings, time=time, threads=inputs.threads)
    with progress() as report, closing(steps):
        told = False
        for step in steps:
            report(step.stage, step.fraction)
            if not told and step.fraction < 1 and step.estimate and (first := meanwhile(step.estimate)):
                tell([first_line(first)], "Meanwhile")
                told = True
    assert step.estimate is not None
    tell(step.estimate.notes)
    tell(step.estimate.warnings, "Warning")
    measured = replace(step.estimate, notes=(*result.notes, *step.estimate.notes))
    if json:
        print_json(summary(measured))
    else:
        print(estimate_line(measured), end="\n\n")
        print_table(*estimate_table(measured))
        print()
        print_table(*bayes_table(measured))
        print(f"\n{prior_line(measured)}")
    if output:
        tell_written(save_estimate(measured, output, overwrite), output, measured.skymap)
