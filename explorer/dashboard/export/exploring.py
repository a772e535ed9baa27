"""Choosing the settings of a step that are stored, within its share of the page.

Each control is first moved alone, finely. What is left of the share goes to a coarse grid of all of them together.
From every such frame, the buttons are pressed and the rows of tables are chosen.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, count, product
from math import ceil, floor
from typing import Any

import numpy as np

from explorer.dashboard.apps.lessons.steps import Settings
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.export.frames import Recorder, drawn_figure, frame_of, options_of, replay_of
from explorer.dashboard.export.shelf import Shelf
from explorer.dashboard.widgets.figures import FIGURES, Listing, names_in
from explorer.errors import InputError
from explorer.plots import tapping
from explorer.plots.drawing.chart import Chart
from explorer.studies.teaching.challenge import LEVELS

_BUTTONS = ("search.run", "estimate.run", "estimate.clear", "rankings.run", "view.reset", "view.best")
_NEVER_STORED = ("files.", "lesson", "campaign.", "challenge.")
"""They reach outside the step."""
_CHALLENGE = ("challenge.level", "challenge.seed", "challenge.next", "challenge.score")
_SWEEPS = {"sweep.earth": 12, "sweep.ring": 5}
"""Of the server's own steps between two frames, so that ``_TURNS`` go once round."""
_TURNS = 24
_STRIDES = (1, 2, 3, 5, 10, 15, 30, 60, 90)
"""Of a slider's own steps between two stops. They are round, so that such angles as 90° are among the stops."""
_FRAMES_A_SEARCH = 20
"""That take as long to record."""
_ALONE_SHARE = 0.55
_MOST_FOLLOWING = 12
"""Frames that buttons and rows may add to one setting."""


def is_stored(name: str) -> bool:
    """Whether a control works without the server."""
    kinds = ("slider", "choice", "several", "switch", "words")
    is_plain = CONTROLS[name].kind in kinds and not name.startswith(_NEVER_STORED)
    return is_plain or name in (*_BUTTONS, *_SWEEPS, *_CHALLENGE)


@dataclass(frozen=True)
class _Dial:
    """A control, a sweep, or the taps on a figure."""

    name: str
    put: Callable[[Any], dict[str, Any] | None]
    """Returns what the frame must note of the value, where no control shows it."""
    values: Callable[[int], Sequence[Any]]
    """About so many, besides the opening one, and the most useful first."""
    combines: bool = True


def _stops(opening: float, start: float, end: float, step: float, wanted: int) -> list[float]:
    """Evenly spaced from the opening value, and the nearest first."""
    needed = (end - start) / step / max(wanted, 2) - 1e-9
    spacing = step * next((stride for stride in _STRIDES if stride >= needed), ceil(needed))
    steps = range(ceil((start - opening) / spacing - 1e-9), floor((end - opening) / spacing + 1e-9) + 1)
    return [round(opening + k * spacing, 9) for k in sorted(steps, key=abs) if k]


def _subsets(options: list[Any], opening: list[Any], wanted: int) -> list[list[Any]]:
    """Those that take the fewest ticks first."""
    changes = (set(ticked) for ticks in (1, 2, 3) for ticked in combinations(options, ticks))
    subsets = ([option for option in options if (option in opening) != (option in change)] for change in changes)
    return [subset for subset in subsets if subset][:wanted]


def _tap_grid(chart: Chart, wanted: int) -> list[tuple[float, float]]:
    is_map = chart.frame in ("earth", "sky")
    rows = max(2, floor(np.sqrt(wanted / 1.6)))
    columns = max(2, floor(wanted / rows / (np.pi / 4 if is_map else 1)))
    spans = ((-2, 2), (-1, 1)) if is_map else (chart.limits("x"), chart.limits("y"))
    x, y = (np.linspace(*span, 2 * size + 1)[1::2].tolist() for span, size in zip(spans, (columns, rows), strict=True))
    return [place for place in product(x, y) if tapping.is_on(chart, *place)]


class Explorer:
    """``frames`` starts with the step as it is revealed. ``grids`` has each slider's fine and coarse stops."""

    def __init__(self, store: Recorder, shelf: Shelf, most_frames: int, most_bytes: float) -> None:
        self.frames: list[dict[str, Any]] = []
        self.grids: dict[str, list[list[float]]] = {}
        self._store = store
        self._shelf = shelf
        self._controls = " ".join(store.step.controls).split()
        self._settings: list[Settings] = []
        self._trials: dict[str, list[Any]] = {}
        self._opening = self._position()
        searches = max(1, most_frames / _FRAMES_A_SEARCH) * (len(LEVELS) if store.lesson.blind else 1)
        self._limits = np.array([most_frames, most_bytes, searches])
        self._add({})
        self._at_first = np.array([0, 0, store.effort])
        if store.lesson.blind:
            self._explore_challenge()
        else:
            self._explore()

    # Recording

    def _position(self) -> tuple[Settings, int, int]:
        return self._store.settings(), self._store.seed, self._store.level

    def _return_to(self, position: tuple[Settings, int, int]) -> None:
        self._store.restore(position[0])
        self._store.param.update(seed=position[1], level=position[2])

    def _used(self) -> np.ndarray:
        """The parts of the step's frames, bytes and searches that are spent."""
        return (np.array([len(self.frames), self._shelf.size, self._store.effort]) - self._at_first) / self._limits

    def _add(self, notes: dict[str, Any], last: int | None = None) -> int:
        """The number of the frame for the present settings, which is recorded with all that follows from it."""
        store = self._store
        position = self._position()
        if position[0] in self._settings:
            return self._settings.index(position[0])
        number = len(self.frames)
        last = number + _MOST_FOLLOWING if last is None else last
        self._settings.append(position[0])
        self.frames.append(frame_of(store, self._shelf) | notes | {"acts": {}})
        for name, act in self._acts().items() if number < last else ():
            self._return_to(position)
            if self._tried(act):
                replay = replay_of(store, self._shelf, pressed=True)
                self.frames[number]["acts"][name] = {"frame": self._add(notes, last), "replay": replay}
        return number

    def _acts(self) -> dict[str, Callable[[], Any]]:
        store = self._store
        buttons = [name for name in self._controls if name in _BUTTONS and CONTROLS[name].shown(store)]
        acts: dict[str, Callable[[], Any]] = {name: partial(CONTROLS[name].put, store, None) for name in buttons}
        for name, drawn in self._tappable(Listing).items():
            rows = len(drawn.described("")["rows"])
            acts |= {f"{name} {row}": partial(self._click, name, row) for row in range(rows)}
        return acts

    def _click(self, name: str, *where: float) -> None:
        if tap := FIGURES[name].tap:
            tap(self._store, *where)

    def _tappable(self, kind: type) -> dict[str, Any]:
        store = self._store
        drawn = {name: drawn_figure(store, FIGURES[name]) for name in names_in(store.plots) if FIGURES[name].tap}
        return {name: figure for name, figure in drawn.items() if isinstance(figure, kind)}

    def _tried(self, act: Callable[[], Any]) -> bool:
        """False for a setting that the full program refuses too."""
        self._store.has_just_searched = False
        try:
            self._store.patiently(act)
            self._store.finish_jobs()
        except InputError:
            return False
        return True

    def _visit(self, moves: Sequence[tuple[_Dial, Any]]) -> bool:
        """False once the step's share is spent."""
        if self._used().max() >= 1:
            return False
        notes: dict[str, Any] = {}
        self._return_to(self._opening)
        if self._tried(lambda: [notes.update(dial.put(value) or {}) for dial, value in moves]):
            self._add(notes)
        return True

    # What can be moved

    def _control_dial(self, name: str) -> _Dial:
        store = self._store
        control = CONTROLS[name]
        opening = store.patiently(lambda: control.get(store))
        put = partial(control.put, store)
        if control.kind == "slider":
            return _Dial(name, put, partial(_stops, opening, *store.patiently(lambda: control.choices(store))))
        options = [True, False] if control.kind == "switch" else list(options_of(store, name).values())
        if control.kind == "several":
            return _Dial(name, put, partial(_subsets, options, list(opening)))
        return _Dial(name, put, lambda wanted: [option for option in options if option != opening][:wanted])

    def _turn(self, name: str, turn: int) -> dict[str, Any]:
        CONTROLS[name].put(self._store, True)
        for _ in range(turn * _SWEEPS[name]):
            self._store.step_sweep()
        return {"turn": [name, turn]}

    def _tap(self, name: str, place: tuple[float, float]) -> dict[str, Any]:
        self._click(name, *place)
        return {"tap": [name, *place]}

    def _dials(self) -> list[_Dial]:
        self._return_to(self._opening)
        dials = []
        for name in self._controls:
            if name in _SWEEPS:
                dials.append(_Dial(name, partial(self._turn, name), partial(_stops, 0, 0, _TURNS - 1, 1)))
            elif (
                is_stored(name) and CONTROLS[name].kind not in ("button", "words") and self.frames[0]["controls"][name]
            ):
                dials += [] if name in _CHALLENGE else [self._control_dial(name)]
        charts = self._tappable(Chart).items()
        return dials + [_Dial(name, partial(self._tap, name), partial(_tap_grid, c), False) for name, c in charts]

    # Spending the share

    def _cost(self, dial: _Dial) -> np.ndarray:
        """Of one of its frames, from a trial."""
        before = self._used()
        self._trials[dial.name] = [value for value in dial.values(3)[:1] if self._visit([(dial, value)])]
        return np.maximum(self._used() - before, [1 / self._limits[0], 0, 0])

    def _note_grid(self, dial: _Dial, stops: Sequence[Any]) -> None:
        if stops and dial.name in self._controls and CONTROLS[dial.name].kind == "slider":
            opening = self.frames[0]["controls"][dial.name]["value"]
            grid = [min(opening, *stops), max(opening, *stops), round(abs(stops[0] - opening), 9)]
            self.grids.setdefault(dial.name, []).append(grid)

    def _explore(self) -> None:
        dials = self._dials()
        costs = {dial.name: self._cost(dial) for dial in dials}
        joint = [dial for dial in dials if dial.combines]
        # Those with few values come first, and leave the rest of their part to the others.
        dials.sort(key=lambda dial: len(dial.values(1000)))
        share = _ALONE_SHARE if len(joint) > 1 else 1.0
        for done, dial in enumerate(dials):
            wanted = max(2, self._affordable(costs[dial.name], share) // (len(dials) - done))
            stops = [value for value in dial.values(wanted) if self._visit([(dial, value)])]
            self._note_grid(dial, stops or self._trials[dial.name])
        if len(joint) > 1:
            self._combine([dial for dial in dials if dial.combines], np.max([costs[d.name] for d in joint], axis=0))

    def _affordable(self, cost: np.ndarray, share: float) -> int:
        return int(np.min((share - self._used())[cost > 0] / cost[cost > 0]))

    def _combine(self, dials: list[_Dial], cost: np.ndarray) -> None:
        left = float(max(0, self._affordable(cost, 0.97)))
        values = []
        for done, dial in enumerate(dials):
            values.append(dial.values(max(1, floor(left ** (1 / (len(dials) - done))) - 1)))
            left /= len(values[-1]) + 1
        if left < 1:
            return
        for chosen in product(*([None, *own] for own in values)):
            self._visit([(dial, value) for dial, value in zip(dials, chosen, strict=True) if value is not None])
        for dial, own in zip(dials, values, strict=True):
            self._note_grid(dial, own)

    def _explore_challenge(self) -> None:
        """The first few seeds at every level."""
        store = self._store
        dials = [_Dial(name, partial(CONTROLS[name].put, store), lambda _: ()) for name in _CHALLENGE[:2]]
        levels = list(LEVELS) if "challenge.level" in self._controls else [store.level]
        for seed in count(store.seed):
            if not all(self._visit([(dials[1], seed), (dials[0], level)]) for level in levels):
                return
