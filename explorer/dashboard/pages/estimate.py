"""The Estimate page."""

import numpy as np

from explorer.dashboard.controls import estimate as _controls  # noqa: F401
from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.estimation import Posteriors
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.figures import NothingToShow, figure
from explorer.inference.hubble import NGC_4993, Hubble, hubble_posterior
from explorer.plots import markup
from explorer.plots.corner import Corner, selected
from explorer.plots.drawing.chart import Chart, Range
from explorer.plots.estimate import hubble_constant, waveform_band
from explorer.plots.spin_discs import spin_discs
from explorer.plots.wording import estimate as wording

_BRIEF = {
    "mass_1_source": "Source m₁ (M☉)",
    "mass_2_source": "Source m₂ (M☉)",
    "chirp_mass": "Detector chirp mass (M☉)",
    "mass_ratio": "m₂/m₁",
    "chi_eff": "Effective spin",
    "chi_p": "Precessing spin χp",
    "lambda_tilde": "Tidal Λ̃",
    "luminosity_distance": "Distance (Mpc)",
    "inclination_deg": "Inclination (°)",
    "redshift": "Redshift",
}
"""The parameters beside the corner plot, under titles as short as its own."""


def posteriors(store: Store, live: bool = True) -> Posteriors:
    """Those of the running estimate, else the chosen candidate's."""
    if store.running("estimate"):
        if live and store.job.partial:
            return store.job.partial
        raise Pending
    if finished := store.estimation.of(store.candidate) or store.estimation.alone:
        return finished
    if store.result and not store.result.candidates:
        raise NothingToShow("The search found nothing above its threshold.")
    raise NothingToShow(
        f"Press Estimate to {'measure this' if store.result else 'search, and measure the best'} candidate."
    )


def _corner(store: Store) -> Corner:
    found = posteriors(store)
    return Corner.of(found.shown, store.estimation.group, found.whole)


def _select(store: Store, x_range: Range, y_range: Range) -> None:
    store.estimation.selection = _corner(store).selection(x_range, y_range)


@figure("corner", live=True, source="search", select=_select)
def corner(store: Store) -> Chart:
    return _corner(store).chart(store.estimation.selection)


@figure("waveform-band", source="search")
def band(store: Store) -> Chart:
    shown = posteriors(store, live=False).shown
    return waveform_band(store.memo.get("waveform band", getattr, shown, "reconstruction"))


@figure("estimate-summary", live=True, source="search")
def summary(store: Store) -> str:
    """Warnings, the main parameters, and what a selection or a comparison shows."""
    found = posteriors(store)
    lines = [wording.estimate_line(found.shown)] if found is store.estimation.alone else []
    if selection := store.estimation.selection:
        lines.append(f"The selection holds {100 * selected(found.shown, selection).mean():.0f} % of the probability.")
    if found.whole:
        lines.append(wording.worth_line(found.shown, found.whole))
    names = tuple(name for name in _BRIEF if name in found.shown.columns and name not in found.shown.unmeasured)
    rows = [[_BRIEF[name], wording.value_text(found.shown, name)] for name in names]
    table = markup.table([found.shown.settings.waveform or "", "Median, 90 %"], rows)
    words = markup.paragraphs(lines) + markup.paragraphs(found.shown.notes, "note")
    return markup.paragraphs(found.shown.warnings, "warning") + table + words


@figure("spin-discs", live=True, source="search")
def discs(store: Store) -> Chart:
    shown = posteriors(store).shown
    if "chi_p" in shown.samples:
        return spin_discs(shown)
    if store.running("estimate"):
        raise Pending
    raise NothingToShow(
        f"{shown.settings.waveform} holds the spins along the orbit's axis. IMRPhenomXPHM lets them tilt."
    )


@figure("bayes-factors", source="search")
def bayes_factors(store: Store) -> str:
    shown = posteriors(store, live=False).shown
    if not shown.bayes_factors:
        raise NothingToShow("This estimate was saved without Bayes factors. Estimate again to see them.")
    words = f"With {shown.settings.waveform} waveforms. Each factor depends on the priors: a wider one lowers it."
    return markup.table(*wording.bayes_table(shown)) + markup.paragraphs([words], "note")


def hubble_of(store: Store) -> Hubble:
    """For an estimate whose direction is that of GW170817's host."""
    shown = posteriors(store, live=False).shown
    if not np.allclose(shown.settings.sky_position_deg or 0, NGC_4993, atol=0.05):
        raise NothingToShow("This needs the speed of a host galaxy. Measure GW170817, with its host switched on.")
    return hubble_posterior(shown.samples["luminosity_distance"])


@figure("hubble", source="search")
def hubble(store: Store) -> Chart:
    return hubble_constant(hubble_of(store))


@figure("estimate-table", live=True, source="search")
def table(store: Store) -> str:
    found = posteriors(store)
    return markup.table(*wording.estimate_table(found.shown, found.whole))


@figure("estimate-priors", source="search")
def priors(store: Store) -> str:
    shown = posteriors(store, live=False).shown
    lines = markup.paragraphs([wording.estimate_line(shown), wording.prior_line(shown)])
    return markup.paragraphs(shown.warnings, "warning") + lines + markup.paragraphs(shown.notes, "note")


_CHOICES = "estimate.detectors estimate.host estimate.ra estimate.dec"
PAGE = (
    Tab(
        "Corner",
        "Each dot is a source that could have made these data, and each panel shows them for two parameters. Drag a "
        "box in any panel to see those sources in the others and on the sky.",
        f"estimate.run estimate.group estimate.waveform {_CHOICES} estimate.clear",
        ("corner:3 estimate-summary:1",),
    ),
    Tab(
        "Waveform",
        "The whitened data, and the band that holds 90 % of the posterior's waveforms at each moment. What lies "
        "outside the band should look like noise.",
        f"estimate.run estimate.waveform {_CHOICES}",
        ("waveform-band",),
    ),
    Tab(
        "Spins and evidence",
        "A spin's size is its distance from the middle, and its tilt the angle from the top. An even colour means that "
        "the data say nothing. Each Bayes factor weighs a part of the physics against its absence.",
        "estimate.run estimate.waveform estimate.low_spin",
        ("spin-discs:3 bayes-factors:2",),
    ),
    Tab(
        "Numbers and priors",
        "Each median, with the way to the ends of its 90 % interval. The priors say what was believed beforehand; "
        "change a range to see how much it matters.",
        "estimate.run estimate.lightest estimate.heaviest estimate.ratio_low estimate.ratio_high estimate.max_spin "
        "estimate.low_spin estimate.nearest estimate.farthest estimate.samples estimate.save",
        ("estimate-table:5 estimate-priors:2",),
    ),
)
