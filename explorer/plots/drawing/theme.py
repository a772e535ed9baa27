"""Colours. Those of detectors are Okabe and Ito's and Paul Tol's, which stay apart for colour-blind eyes."""

from collections.abc import Sequence

THEMES = {
    "light": {"paper": "#ffffff", "ink": "#1b2330", "soft": "#66707f", "faint": "#c3cad4", "grid": "#e9edf2",
              "accent": "#0b62c4", "second": "#c75000"},
    "dark": {"paper": "#151b24", "ink": "#e9edf3", "soft": "#a3adbc", "faint": "#4b5668", "grid": "#252e3b",
             "accent": "#6cb2ff", "second": "#ffa552"},
}  # fmt: skip
SOURCE_COLOUR = "#ff3d6e"
"""Stands out from every palette, in both themes."""
_DETECTOR_COLOURS = (
    "#d55e00",
    "#2f9be0",
    "#c364a2",
    "#d99a00",
    "#009e73",
    "#8a7be8",
    "#999933",
    "#44aa99",
    "#ee6677",
    "#8d8d8d",
)
_USUAL = {
    name: index
    for index, names in enumerate(
        ["H1 LIGO-H D1", "L1 LIGO-L D2", "V1 VIRGO D3", "K1 TAMA", "I1 AIGO", "G1 GEO", "E1", "E2", "E3", "CE"]
    )
    for name in names.split()
}


def detector_colours(names: Sequence[str]) -> dict[str, str]:
    """Each detector's usual colour, or a free one if it has none or that is taken."""
    chosen: dict[str, int] = {}
    for name in sorted(names, key=lambda name: name not in _USUAL):
        chosen[name] = next(n for n in (_USUAL.get(name, 9), *range(9, -1, -1)) if n not in chosen.values())
    return {name: _DETECTOR_COLOURS[chosen[name]] for name in names}
