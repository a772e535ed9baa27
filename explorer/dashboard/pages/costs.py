"""The Costs page."""

from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.figures import NothingToShow, figure
from explorer.physics.costs import Costs, costs
from explorer.physics.waveforms import Binary
from explorer.plots import comparisons, markup, statistics
from explorer.plots.drawing.chart import Chart
from explorer.plots.wording.numbers import seconds_text
from explorer.scenario import Scenario
from explorer.studies.grids import GridTrial, compare_grids
from explorer.studies.paper import tables as paper
from explorer.studies.paper.timing import time_paper_search


def current(store: Store) -> Costs:
    mass = store.view.lightest
    return costs(store.network, store.scenario.search.mismatch, (0.0, Binary.from_masses(mass, mass).chirp_time))


def paper_estimate(store: Store) -> str:
    estimate = current(store)
    facts = [
        ["Dimensions P", str(estimate.dimensions)],
        ["Proper volume", f"{estimate.volume:,.0f}"],
        ["Templates, both phases", f"{estimate.templates:.3g}"],
        ["Longest chirp, and data train", f"{estimate.longest_chirp:,.0f} s in {estimate.data_seconds:,.0f} s"],
        ["Threshold for one alarm a year", f"{estimate.threshold:.2f}"],
    ]
    methods = [
        ["Chirp times", f"{estimate.bank_chirp_times:,.0f}", f"{estimate.sampled_chirp_times:,.0f}"],
        ["Sky templates, by formula", f"{estimate.bank_directions:,.0f}", f"{estimate.sampled_directions:,.0f}"],
        ["Operations (flop)", f"{estimate.bank_flop:.2g}", f"{estimate.sampled_flop:.2g}"],
        ["Online speed (Gflops)", f"{estimate.bank_gflops:,.1f}", f"{estimate.sampled_gflops:,.1f}"],
    ]
    note = "The formula averages over orientations. The search's grid, on Delays, serves the worst, and so is finer."
    return (
        markup.table(["", ""], facts, "The paper's estimate for this network")
        + markup.table(["", "By bank", "By sampling"], methods)
        + markup.paragraphs([note], "note")
    )


def _measured(store: Store) -> str:
    timing = store.memo.get(
        "timing",
        time_paper_search,
        store.measured_scenario.detectors,
        store.scenario.search.f_low,
        store.scenario.search.mismatch,
    )
    estimate = current(store)
    mass = store.view.lightest
    seconds = timing.seconds_for(
        Binary.from_masses(mass, mass).chirp_time, estimate.data_seconds - estimate.longest_chirp / 2
    )
    lines = [
        f"A trial search of {timing.templates:,} templates took {timing.seconds:.2f} s on {timing.threads} cores, or "
        f"{timing.real_time_templates:,.0f} templates in real time. At that rate the paper's search takes "
        f"{seconds_text(seconds)}: "
        f"{estimate.data_seconds / seconds:,.1f} times real time, for which its method would need "
        f"{estimate.bank_flop / seconds / 1e9:,.0f} Gflops."
    ]
    if (result := store.result) and not store.outdated("search"):
        lines.append(
            f"Your last search, {result.templates:,} templates over {result.analysed_seconds:,.0f} s, took "
            f"{seconds_text(result.search_seconds)}."
        )
    return markup.heading("Measured on this machine") + markup.paragraphs(lines)


@figure("costs")
def table(store: Store) -> str:
    try:
        return paper_estimate(store) + _measured(store)
    except Pending:
        return paper_estimate(store) + markup.paragraphs(["Timing a trial search on this machine…"], "note")


@figure("online-speed")
def online_speed(store: Store) -> Chart:
    return statistics.online_speed(store.network, store.scenario.search.mismatch, store.view.lightest)


def _grids(store: Store) -> dict[str, GridTrial]:
    if not store.network.baseline_rank:
        raise NothingToShow("At one site there are no delays, and so no grid of directions. Switch on another site.")
    search = store.scenario.search
    band = {"f_low": search.f_low, "f_high": search.f_high, "mismatch": search.mismatch}
    trial = Scenario.from_dict({"detectors": store.measured_scenario.detectors, "search": band})
    return store.memo.get("grids", compare_grids, trial)


@figure("grids")
def grids(store: Store) -> str:
    trials = _grids(store)
    columns = [
        [
            f"{trial.directions:,}",
            f"{trial.fast_seconds:.2g} s",
            f"{trial.plain_seconds:.2g} s",
            f"{100 * trial.mean_loss:.2f} %",
            f"{100 * trial.worst_loss:.2f} %",
        ]
        for trial in trials.values()
    ]
    names = ["Directions", "Fast search of all the sources", "Plain method, for 1 s of data", "Mean loss", "Worst loss"]
    header = ["", *(comparisons.GRID_LABELS[name] for name in trials)]
    note = "One template on one core, on sources from all over the sky without noise. Refining wins the loss back."
    table = markup.table(header, zip(names, *columns, strict=True), "Measured on this machine")
    return table + markup.paragraphs([note], "note")


@figure("grid-losses")
def grid_losses(store: Store) -> Chart:
    return comparisons.grid_losses(_grids(store), store.scenario.search.mismatch)


@figure("paper-counts")
def paper_counts(_: Store) -> Chart:
    return statistics.printed_counts(paper.paper_tables()["networks"])


@figure("paper-tables")
def paper_tables(_: Store) -> str:
    values = paper.paper_tables()
    parts = (
        ("networks", paper.COST_COLUMNS, "Costs"),
        ("networks", paper.THRESHOLD_COLUMNS, "Thresholds"),
        ("moments", paper.MOMENT_COLUMNS, "Noise moments"),
    )
    tables = "".join(
        markup.table(["", *columns.values()], paper.side_by_side(values[part], columns), caption)
        for part, columns, caption in parts
    )
    return tables + markup.table(["", ""], values["differences"].items(), "Why they differ")


PAGE = (
    Tab(
        "This network",
        "The paper counts templates from the proper volume $\\int\\sqrt{\\det\\gamma}$, and prices them at "
        "$2n^\\xi MN(8n^\\Omega+3\\log_2N)$ operations. Bounding $L$ first removes the $n^\\Omega$ term, so a "
        "laptop keeps up.",
        "network.preset view.lightest search.mismatch",
        ("costs online-speed",),
    ),
    Tab(
        "Sky grids",
        "The paper has two ways to lay out directions: a bank spaced by the metric, or every whole-sample delay in the "
        "window. Here both search the same sources, and the choice sets the grid of your own searches.",
        "search.sky_grid network.preset search.mismatch",
        ("grids grid-losses",),
    ),
    Tab(
        "The paper's tables",
        "Each value is recomputed by the same code as on the other pages, with the printed one in brackets. The "
        "differences are explained at the foot.",
        "",
        ("paper-counts", "paper-tables /0"),
    ),
)
