"""The command that searches for each source of a population."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from explorer.cli import options
from explorer.cli.console import print_json, progress, tell


def campaign(
    scenario: Annotated[str, Argument(metavar="SCENARIO.toml|EXAMPLE", show_default=False)],
    count: Annotated[int, Option(metavar="N", help="Sources to draw from the scenario's population.")],
    output: Annotated[Path, Option(metavar="DIR", help="Folder for the results. Give it again to resume.")],
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Draw sources from a population and search for each, saving results as they come."""
    from explorer.data.outputs import write_files
    from explorer.data.scenario_file import load_scenario
    from explorer.plots.wording.campaign import campaign_line
    from explorer.studies.campaign import run_campaign
    from explorer.studies.campaign.summaries import summary

    notes: list[str] = []
    chosen = load_scenario(scenario, notes)
    tell(notes)
    with (
        progress() as report,
        closing(run_campaign(chosen, count, output, threads=threads, scheduler=scheduler)) as steps,
    ):
        for state in steps:
            report(f"Searching for sources ({len(state.trials)} of {count})", len(state.trials) / count)
    if json:
        print_json(summary(state))
    else:
        print(campaign_line(state))

    from explorer.plots.report import campaign_files

    write_files(output, campaign_files(state))
