"""The corner plot. It is one chart, with a unit square for each panel, so that a page can refill it as a whole."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from explorer.arrays import Array, Real
from explorer.inference import ellipse
from explorer.inference.estimate import Estimate
from explorer.inference.samples import on_same_turn
from explorer.physics.times import is_relative
from explorer.plots.corner_sky import SkyInset
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Layer, Range
from explorer.plots.wording.clocks import ra_remark, time_text
from explorer.plots.wording.estimate import is_fixed, value_text, whole_title
from explorer.plots.wording.numbers import rounded
from explorer.studies.saved_estimate import has_only_samples

GROUPS = {
    "Overview": ("chirp_mass", "mass_ratio", "chi_eff", "luminosity_distance", "inclination_deg", "ra_deg", "dec_deg"),
    "Masses and spins": ("chirp_mass", "mass_ratio", "chi_eff", "chi_1", "chi_2"),
    "Precession": ("chi_p", "a_1", "tilt_1_deg", "a_2", "tilt_2_deg"),
    "Tides": ("lambda_tilde", "mass_ratio", "chi_eff", "lambda_1", "lambda_2"),
    "Remnant": ("final_mass_source", "final_spin", "radiated_energy"),
    "Source frame": ("mass_1_source", "mass_2_source", "chirp_mass_source", "redshift"),
    "Distance and inclination": ("inclination_deg", "luminosity_distance"),
    "Orientation": ("luminosity_distance", "inclination_deg", "polarization_deg", "phase_deg"),
    "The paper's four": ("chirp_mass", "geocent_time", "ra_deg", "dec_deg"),
}
_TITLES = {
    "chirp_mass": "Detector chirp mass (M☉)", "mass_ratio": "m₂/m₁", "chi_eff": "Effective spin", "chi_1": "Spin 1",
    "chi_2": "Spin 2", "luminosity_distance": "Distance (Mpc)", "inclination_deg": "Inclination (°)",
    "ra_deg": "RA (°)", "dec_deg": "Dec (°)", "mass_1_source": "Source m₁ (M☉)", "mass_2_source": "Source m₂ (M☉)",
    "chirp_mass_source": "Source chirp mass (M☉)", "redshift": "Redshift", "polarization_deg": "Polarisation (°)",
    "phase_deg": "Phase (°)", "chi_p": "χp", "a_1": "Size of spin 1", "a_2": "Size of spin 2",
    "tilt_1_deg": "Tilt 1 (°)", "tilt_2_deg": "Tilt 2 (°)", "lambda_tilde": "Λ̃", "lambda_1": "Λ₁", "lambda_2": "Λ₂",
    "final_mass_source": "Remnant's mass (M☉)", "final_spin": "Remnant's spin", "radiated_energy": "Radiated (M☉c²)",
}  # fmt: skip
Selection = Mapping[str, Range]
"""The ranges of parameters within which samples are selected."""
METRIC_COLOUR = "#009e73"
INJECTION_COLOUR = "ink"
_FILLED = 0.94
"""The part of its square that a panel takes."""
_MOST_POINTS = 12_000
"""In all panels together, which a browser repaints without a pause."""
_PEAK = 0.9
"""The part of its panel's height that a histogram reaches."""
_BINS = 28
"""Across a histogram."""
_GRID = 44
"""Cells across the grid on which contours are found."""
_LEVELS = (0.5, 0.9)
_RADIUS = np.sqrt(-2 * np.log(0.1))
"""Standard deviations within which a Gaussian in two dimensions holds 90 %."""


@dataclass(frozen=True)
class Axis:
    """One parameter's range."""

    name: str
    low: float
    high: float
    relative_times: bool = False

    @classmethod
    def holding(cls, name: str, estimates: Sequence[Estimate]) -> "Axis":
        """All but the far tails of some posteriors, and the injected value."""
        columns = [_column(estimate, name, estimates[0]) for estimate in estimates if name in estimate.columns]
        ends = list(np.ravel([np.quantile(values, [0.002, 0.998]) for values in columns]))
        if (truth := _injected(estimates[0], name)) is not None:
            ends.append(truth)
        margin = 0.05 * (max(ends) - min(ends)) or 0.5
        return cls(name, min(ends) - margin, max(ends) + margin, is_relative(estimates[0].candidate.time))

    @property
    def _origin(self) -> float:
        """A time is shown in milliseconds from a round one."""
        return round((self.low + self.high) / 2, 2) if self.name == "geocent_time" else 0.0

    @property
    def title(self) -> str:
        if self.name == "geocent_time":
            origin = time_text(self._origin) if self.relative_times else f"GPS …{self._origin % 100:05.2f}"
            return f"ms after {origin}"
        return "RA (°, no meaning)" if self.name == "ra_deg" and self.relative_times else _TITLES[self.name]

    def fraction(self, values: Real | float) -> Real:
        """From 0 to 1 across the range, and NaN outside it."""
        fraction = (np.asarray(values) - self.low) / (self.high - self.low)
        return np.where((fraction >= 0) & (fraction <= 1), fraction, np.nan)

    def ticks(self, most: int) -> dict[float, str]:
        """Round values, clear of the ends, by their fractions."""
        origin = self._origin
        unit = 1e-3 if self.name == "geocent_time" else 1.0
        margin = 0.1 * (self.high - self.low)
        low, high = (self.low + margin - origin) / unit, (self.high - margin - origin) / unit
        power = int(np.floor(np.log10((high - low) / most)))
        for step in 10.0**power * np.array([1, 2, 3, 5, 10, 20]):
            values = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
            if len(values) <= most:
                break
        place = -int(np.floor(np.log10(step) + 1e-9))
        return {float(self.fraction(origin + unit * value)): rounded(value, place) for value in values}


def groups_of(estimate: Estimate) -> list[str]:
    """Those of which it has the first parameter."""
    return [group for group, names in GROUPS.items() if names[0] in estimate.columns]


def _column(estimate: Estimate, name: str, like: Estimate) -> Real:
    """One parameter's samples, with an angle on the same turn as that of another estimate."""
    if name not in estimate.columns:
        return np.full(len(estimate.samples["ra"]), np.nan)
    median = estimate.parameters[name].median
    return estimate.columns[name] + (on_same_turn(name, median, like.parameters[name].median) - median)


def _injected(estimate: Estimate, name: str) -> float | None:
    if estimate.injected is None:
        return None
    return on_same_turn(name, estimate.injected[name], estimate.parameters[name].median)


def selected(estimate: Estimate, selection: Selection) -> Array:
    """Which samples lie within all the ranges. With no ranges, none is selected."""
    columns = estimate.columns
    inside = [
        (low <= columns[name]) & (columns[name] <= high) for name, (low, high) in selection.items() if name in columns
    ]
    return np.all(inside, axis=0) if inside else np.zeros(len(estimate.samples["ra"]), bool)


def _histogram(part: Real, whole: Real) -> Real:
    """The outline, shape (points, 2), of the histogram of some fractions, on the scale that suits all of them."""
    counts, most = (np.histogram(values[np.isfinite(values)], _BINS, (0, 1))[0] for values in (part, whole))
    heights = _PEAK * counts / most.max()
    return np.column_stack([np.repeat(np.linspace(0, 1, _BINS + 1), 2), np.pad(np.repeat(heights, 2), 1)])


def _contours(x: Real, y: Real, levels: Sequence[float]) -> Real:
    """Around the smallest regions that hold these parts of the samples, after smoothing over about their spacing."""
    shown = np.isfinite(x + y)
    counts = np.histogram2d(y[shown], x[shown], _GRID, [(0, 1), (0, 1)])[0]
    density = ndimage.gaussian_filter(counts, 1.3 * (2000 / len(x)) ** (1 / 6))
    falling = np.sort(density, axis=None)[::-1]
    heights = falling[np.searchsorted(np.cumsum(falling), np.array(levels) * falling.sum())]
    centres = (np.arange(_GRID) + 0.5) / _GRID
    return np.column_stack(chart.contours(centres, centres, density, *heights))


@dataclass(frozen=True, eq=False)
class Corner:
    """The panels of one group of parameters. ``whole`` is a posterior to compare with, drawn in outline."""

    estimate: Estimate
    whole: Estimate | None
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, estimate: Estimate, group: str = "Overview", whole: Estimate | None = None) -> "Corner":
        """Without the parameters that were fixed or cannot be measured, unless that leaves none.

        With no ``whole``, the outline is the aligned posterior that this one replaced.
        """
        whole = whole or estimate.simple
        group = group if group in groups_of(estimate) else "Overview"
        free = [name for name in GROUPS[group] if name not in estimate.unmeasured and not is_fixed(estimate, name)]
        names = free or GROUPS[group]
        return cls(estimate, whole, tuple(Axis.holding(name, [estimate, whole or estimate]) for name in names))

    @property
    def _sky(self) -> SkyInset:
        return SkyInset(max(len(self.axes), 2))

    def _panels(self) -> Iterator[tuple[int, int]]:
        return ((column, row) for row in range(len(self.axes)) for column in range(row + 1))

    def _placed(self, paths: Mapping[tuple[int, int], Array]) -> tuple[Real, Real]:
        """x and y on the chart of paths that are given as fractions of their panels, by column and row."""
        top = len(self.axes) - 1
        return chart.joined(_FILLED * np.asarray(path) + [column, top - row] for (column, row), path in paths.items())

    def _fractions(self, estimate: Estimate) -> list[Real]:
        return [axis.fraction(_column(estimate, axis.name, self.estimate)) for axis in self.axes]

    def selection(self, x_range: Range, y_range: Range) -> Selection:
        """What a box on the chart selects, in the panel that holds its middle. A box off the panels selects nothing."""
        column = int(np.floor(np.mean(x_range)))
        level = int(np.floor(np.mean(y_range)))
        row = len(self.axes) - 1 - level
        if not 0 <= column <= row < len(self.axes):
            return {}
        # On the diagonal both are the same parameter, and the second, across, is kept.
        sides = ((self.axes[row], np.subtract(y_range, level)), (self.axes[column], np.subtract(x_range, column)))
        ends = {axis.name: axis.low + (axis.high - axis.low) * side / _FILLED for axis, side in sides}
        return {name: (float(min(pair)), float(max(pair))) for name, pair in ends.items()}

    def _scales(self) -> list[Layer]:
        """Frames, ticks and titles."""
        count = len(self.axes)
        across = []
        up = []
        for index, axis in enumerate(self.axes):
            most = 2 if count > 5 else 3 if count > 3 else 5
            across += [(index + _FILLED * at, words) for at, words in axis.ticks(most).items()]
            if index:
                up += [(count - 1 - index + _FILLED * at, words) for at, words in axis.ticks(most + 1).items()]
        x = np.array([at for at, _ in across])
        y = np.array([at for at, _ in up])
        length = 0.006 * count
        marks = np.hstack([chart.segments(x, 0, x, -1.5 * length), chart.segments(0, y, -length, y)])
        square = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
        frames = self._placed({(column, row): np.array(square) for column, row in self._panels()})
        titles = [axis.title for axis in self.axes]
        places = np.arange(count)
        return [
            chart.line("frames", *chart.xy(np.hstack([frames, marks]).T), "faint", False, line_width=1),
            chart.text("across", x, -2.5 * length, [words for _, words in across], "soft", True, text_baseline="top"),
            chart.text("up", -1.5 * length, y, [words for _, words in up], "soft", True, text_align="right"),
            # Each parameter is named beside its histogram, which heads its column and ends its row.
            chart.text(
                "titles", places + 0.01, count - places - 0.05, titles, text_align="left", text_baseline="bottom"
            ),
        ]

    def _metric(self) -> tuple[Real, Real]:
        """The 90 % ellipse in each panel of two of its parameters, and its bell on their histograms."""
        centre, covariance = self.estimate.metric_ellipse
        known = {n: ellipse.NAMES.index(axis.name) for n, axis in enumerate(self.axes) if axis.name in ellipse.NAMES}
        angles = np.linspace(0, 2 * np.pi, 240)
        steps = np.linspace(-4, 4, 120)
        paths = {}
        for column, row in self._panels():
            if column not in known or row not in known:
                continue
            pair = [known[column], known[row]]
            if column == row:
                values = centre[pair[0]] + np.sqrt(covariance[pair[0], pair[0]]) * steps
                bell = _PEAK * np.exp(-(steps**2) / 2)
                paths[column, row] = np.column_stack([self.axes[column].fraction(values), bell])
            else:
                root = np.linalg.cholesky(covariance[np.ix_(pair, pair)])
                x, y = centre[pair, None] + _RADIUS * root @ [np.cos(angles), np.sin(angles)]
                paths[column, row] = np.column_stack([self.axes[column].fraction(x), self.axes[row].fraction(y)])
        return self._placed(paths)

    def _truth(self) -> list[Layer]:
        at = [axis.fraction(_injected(self.estimate, axis.name) or 0.0) for axis in self.axes]
        lines = {}
        for column, row in self._panels():
            across = [(np.nan, np.nan), (0, at[row]), (1, at[row])] if column < row else []
            lines[column, row] = np.array([(at[column], 0), (at[column], 1), *across])
        place = self._sky.place(*np.radians([_injected(self.estimate, name) or 0.0 for name in ("ra_deg", "dec_deg")]))
        return [
            chart.line("Injected", *self._placed(lines), INJECTION_COLOUR, line_width=1),
            chart.points("injected direction", *place, INJECTION_COLOUR, False, size=14, marker="cross"),
        ]

    def chart(self, selection: Selection | None = None) -> Chart:
        """Samples with their 50 % and 90 % contours, and histograms. A ``selection`` adds a layer, even if empty."""
        ours = self._fractions(self.estimate)
        theirs = self._fractions(self.whole or self.estimate)
        pairs = [(column, row) for column, row in self._panels() if column < row]
        count = len(ours[0])
        per_panel = min(_MOST_POINTS // max(len(pairs), 1), 2500)

        def cloud(rows: Array) -> tuple[Real, Real]:
            in_panels = self._placed({(c, r): np.column_stack([ours[c][rows], ours[r][rows]]) for c, r in pairs})
            samples = self.estimate.samples
            return chart.xy(np.hstack([in_panels, self._sky.place(samples["ra"][rows], samples["dec"][rows])]).T)

        def outlines(fractions: Sequence[Real], levels: Sequence[float]) -> tuple[Real, Real]:
            known = {n: values for n, values in enumerate(fractions) if np.isfinite(values).any()}
            contours = {(c, r): _contours(known[c], known[r], levels) for c, r in pairs if c in known and r in known}
            return self._placed(contours | {(n, n): _histogram(values, values) for n, values in known.items()})

        size = 2 if len(self.axes) > 3 else 3
        dots = chart.points(
            "samples",
            *cloud(np.arange(min(per_panel, count))),
            "accent",
            False,
            size=size,
            fill_alpha=0.3,
            line_alpha=0,
        )
        layers = [*self._scales(), *self._sky.graticule()]
        if self.whole:
            places = self._sky.place(self.whole.samples["ra"][:per_panel], self.whole.samples["dec"][:per_panel])
            layers.append(chart.points("whole sky", *places, "soft", False, size=size, fill_alpha=0.3, line_alpha=0))
            title = f"{whole_title(self.estimate, self.whole)}, 90 %"
            layers.append(chart.line(title, *outlines(theirs, _LEVELS[1:]), "soft", line_width=1.5, line_dash="dashed"))
        layers.append(dots)
        layers.append(chart.line("50 % and 90 %", *outlines(ours, _LEVELS), "accent", line_width=1.5))
        if any(axis.name in ellipse.NAMES for axis in self.axes) and not has_only_samples(self.estimate):
            layers.append(chart.line("The paper's metric, 90 %", *self._metric(), METRIC_COLOUR))
        if self.estimate.injected:
            layers += self._truth()
        if selection is not None:
            rows = np.flatnonzero(selected(self.estimate, selection))
            part = self._placed(
                {(n, n): _histogram(values[rows], values) for n, values in enumerate(ours) if len(rows)}
            )
            layers.append(
                chart.points(
                    "Selected", *cloud(rows[: per_panel // 2]), "second", size=size + 1, fill_alpha=0.7, line_alpha=0
                )
            )
            layers.append(chart.line("selected part", *part, "second", False))
        side = self._sky.side
        model, effective = self.estimate.settings.waveform, self.estimate.effective_samples
        title = f"The posterior with {model}, from {effective:,.0f} effective samples"
        title += ra_remark(self.estimate.candidate.time)
        medians = "; ".join(f"{axis.title} {value_text(self.estimate, axis.name)}" for axis in self.axes)
        ranges = ((-0.075 * side, 1.01 * side), (-0.07 * side, 1.05 * side))
        return Chart(title, "", "", layers, *ranges, frame="none", summary=f"Medians and 90 % intervals: {medians}.")
