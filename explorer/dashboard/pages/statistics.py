"""The Statistics page."""

from explorer.arrays import Real
from explorer.dashboard.pages import rankings
from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.figures import figure
from explorer.physics.network import Network
from explorer.plots import statistics
from explorer.plots.drawing.chart import Chart
from explorer.plots.shares import share_bars
from explorer.studies.simulation import arrival
from explorer.studies.teaching.distributions import filter_samples


def grid_points(store: Store) -> int:
    size = store.size()
    return size.templates * size.sky_points


def detector_snrs(store: Store) -> Real:
    """The source's SNR in each detector, at the chosen network SNR."""
    return arrival(store.shown_source.replace(snr=store.view.strength, distance_mpc=None), store.network).snr


@figure("densities")
def densities(store: Store) -> Chart:
    samples = store.memo.get("samples", filter_samples, store.measured_scenario, store.shown_source)
    return statistics.densities(samples, store.network.degrees_of_freedom, store.view.strength)


@figure("false-alarms")
def false_alarms(store: Store) -> Chart:
    return statistics.false_alarms(store.network.degrees_of_freedom, grid_points(store), store.view.level)


@figure("detections")
def detections(store: Store) -> Chart:
    return statistics.detections(store.network.degrees_of_freedom, store.view.level, store.view.strength)


@figure("shares")
def shares(store: Store) -> Chart:
    strength = store.view.strength
    return share_bars("What each hears", "SNR", store.names, detector_snrs(store), strength, strength)


@figure("roc")
def roc(store: Store) -> Chart:
    return statistics.roc(detector_snrs(store), store.network.degrees_of_freedom)


def _reach(network: Network) -> Chart:
    return statistics.sensitivity([network.subset(network.names[: count + 1]) for count in range(len(network))])


@figure("reach")
def reach(store: Store) -> Chart:
    return store.memo.get("reach", _reach, store.network)


PAGE = (
    Tab(
        "Thresholds",
        "In noise $\\Lambda=L^2$ follows a $\\chi^2$ law, $p_0$, and with a signal of SNR $b$ a non-central "
        "one, $p_1$. The "
        "threshold trades false alarms, counted over this search's whole grid, against signals missed.",
        "view.strength view.level",
        ("densities", "false-alarms detections"),
    ),
    Tab(
        "Networks",
        "For the same chance of a false alarm, adding the detectors coherently finds more than asking two of them to "
        "agree. Reach grows nearly as $\\sqrt{\\sum g_I^2}$, less a little for the higher threshold.",
        "view.strength source.ra source.dec",
        ("roc:3 shares:2", "reach"),
    ),
    rankings.TAB,
)
