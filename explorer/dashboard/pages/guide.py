"""Where each page stands: its group, its section of the paper, and the sidebar's controls that act on it."""

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

GROUPS = {
    "Start": ("Start",),
    "Data": ("Signal", "Network"),
    "Result": ("Answer", "Search", "Estimate"),
    "Geometry": ("Sky", "Delays", "Correlations", "Metric"),
    "Performance": ("Statistics", "Costs", "Campaign"),
}
"""In the order of the work."""
PAGE_TITLES = {"Search": "Evidence"}
"""Where the title on the screen is not the key that links use."""
PAPER_URL = "https://arxiv.org/pdf/gr-qc/0009078"
PAPER_SECTIONS = {
    "II–IV": "The framework, the signal, and maximizing the LLR",
    "III A": "The signal at a detector",
    "III B": "Network signal normalization",
    "IV": "Maximizing the LLR",
    "IV B": "Further maximization over ε and ψ",
    "IV C": "Maximizing L over the time of arrival",
    "IV D": "Maximization of L over ξ, θ, and φ",
    "V A": "The network metric",
    "V B": "Computational costs",
    "VI D": "Numerical results",
    "VII A": "False alarm and detection probabilities",
    "VII B": "Vetoing non-Gaussian events in detector noises",
}


@dataclass(frozen=True)
class Guide:
    """What surrounds one tab of a page."""

    section: str
    """Of the paper. For a page that goes beyond the paper, the section that it starts from."""
    acting: tuple[str, ...]
    """The controls that change what the tab shows, as names with wildcards."""
    beyond: bool = False
    full_width: bool = False
    """The sidebar is folded away until it is asked for."""
    caveat: str = ""
    """A control that says what the tab leaves out of a source with precession, higher modes or tides."""

    def is_changed_by(self, control: str) -> bool:
        return any(fnmatchcase(control, pattern) for pattern in self.acting)

    @property
    def draws_trial_source(self) -> bool:
        return "source.probe" in self.acting

    @property
    def citation(self) -> str:
        return f"Beyond the paper; compare §{self.section}" if self.beyond else f"In the paper: §{self.section}"


_NETWORK = ("files.*", "network.*", "detector", "detector.*", "search.f_low", "search.f_high")
_DIRECTION = (*_NETWORK, "source", "source.probe", "source.ra", "source.dec")
_ORIENTATION = (*_DIRECTION, "source.inclination", "source.polarization")
_DATA = (*_NETWORK, "source*", "data.*", "glitch*")
_BANK = tuple(
    f"search.{name}"
    for name in ("size", "waveform", "ratio", "lightest", "heaviest", "spin_*", "mismatch", "plausible", "max_duration")
)
_GRID = (*_BANK, "search.sky_grid", "search.targeted", "search.ra", "search.dec", "data.rate")
_BODIES = tuple(f"source.{name}" for name in ("waveform", "unfold", "changed", "size?", "tilt?", "azimuth?", "lambda?"))
_EVERYTHING = ("*",)
_FORMULAS = "source.dominant_only"
_TEMPLATES = "source.unmatched"

_PAGES = {
    "Start": Guide("II–IV", (*_DATA, "source.probe"), full_width=True),
    "Signal": Guide("III A", _DATA),
    "Network": Guide("III B", _NETWORK),
    "Answer": Guide("IV", _EVERYTHING, beyond=True),
    "Search": Guide("IV D", _EVERYTHING),
    "Estimate": Guide("V A", ("files.*",), beyond=True),
    "Sky": Guide("III B", _ORIENTATION, caveat=_FORMULAS),
    "Delays": Guide("IV D", (*_DIRECTION, *_BANK, "data.rate")),
    "Correlations": Guide("IV C", (*_DATA, *_GRID, "search.threshold", "search.rate"), caveat=_TEMPLATES),
    "Metric": Guide("V A", (*_ORIENTATION, "search.mismatch"), caveat=_FORMULAS),
    "Statistics": Guide("VII A", (*_ORIENTATION, *_GRID, *_BODIES, "source.chirp_mass", "source.phase", "data.seed")),
    "Costs": Guide("V B", (*_NETWORK, "search.mismatch")),
    "Campaign": Guide("VII A", (*_NETWORK, "search.*", "data.*"), beyond=True),
}
_TABS = {
    ("Signal", "Harmonics"): Guide("III A", _DATA, beyond=True),
    ("Signal", "Network template"): Guide("IV C", _DIRECTION),
    ("Search", "Timeline"): Guide("IV D", _EVERYTHING, beyond=True),
    ("Search", "Candidate"): Guide("VII B", _EVERYTHING),
    ("Search", "Why"): Guide("VII B", _EVERYTHING, beyond=True),
    ("Search", "Sky map"): Guide("IV D", _EVERYTHING, beyond=True),
    ("Search", "Background"): Guide("VII A", _EVERYTHING, beyond=True),
    ("Search", "Notes"): Guide("IV D", _EVERYTHING, beyond=True),
    ("Search", "Funnel"): Guide("V B", _EVERYTHING, beyond=True),
    ("Correlations", "Helicity plane"): Guide("IV B", (*_DATA, "search.waveform"), caveat=_TEMPLATES),
    ("Statistics", "Thresholds"): replace(_PAGES["Statistics"], caveat=_FORMULAS),
    ("Statistics", "Rankings"): Guide("VII B", _NETWORK, beyond=True),
    ("Costs", "Sky grids"): replace(_PAGES["Costs"], section="IV D"),
    ("Costs", "The paper's tables"): Guide("VI D", ("files.*",), full_width=True),
}
"""Those that differ from the rest of their page."""


def guide(page: str, tab: str) -> Guide:
    return _TABS.get((page, tab), _PAGES[page])


def group_of(page: str) -> str:
    return next(group for group, pages in GROUPS.items() if page in pages)
