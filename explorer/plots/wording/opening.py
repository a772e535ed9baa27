"""The captions of the opening scene. Numbers that change as something is dragged are worded in the browser."""

from typing import Any

from explorer.physics.detectors import SITES
from explorer.physics.network import Network
from explorer.plots.wording.answer import Answer
from explorer.scenario import DetectorSpec, Injection
from explorer.search.results import Candidate
from explorer.studies.teaching.inspection import Data
from explorer.studies.teaching.opening import Wave

_SPIRAL = "Two bodies spiral in"
_MATCHING = "Match each to a template", "Comparing a trace with the expected chirp gathers its cycles into a peak, |C|."
_SLIDING = "Slide them by their delays", "A trial direction predicts each delay. If it is right, the peaks line up."


def detector_title(spec: DetectorSpec) -> str:
    """Such as "H1 · LIGO Hanford".

    >>> detector_title(DetectorSpec(name="V1", latitude_deg=10))
    'V1 · Virgo, moved'
    """
    known = SITES.get(spec.site or spec.name)
    if known is None:
        return f"{spec.name} · imagined site"
    moved = spec.latitude_deg is not None or spec.longitude_deg is not None
    return f"{spec.name} · {known.title}{', moved' * moved}"


def _listed(present: dict[str, bool]) -> str:
    *others, last = [words for words, has in present.items() if has] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def beyond_the_template(source: Injection, tides: bool = False) -> str:
    """Such as "precession and higher modes"; empty for a plain source."""
    return _listed({"precession": source.precesses, "higher modes": source.has_higher_modes, "tides": tides})


def _mass(solar_masses: float) -> str:
    return f"{solar_masses:.{int(solar_masses < 10)}f}"


def _no_source(data: Data) -> tuple[str, str]:
    if data.simulated:
        return "No source", "This scenario has none, so L is what noise alone gives. Add a source under Settings."
    return "No source yet", "This is one moment of your strain. Once a search finds a chirp, it plays here."


def _source(item: object, data: Data, wave: Wave, answer: Answer | None) -> tuple[str, str]:
    """The first act's title and caption. A candidate's masses are those of its card on the Answer page."""
    last = f"These are their last {wave.merger - wave.start:.2g} s."
    if isinstance(item, Injection):
        heavier, lighter = map(_mass, item.binary.masses)
        masses = f"Masses of {heavier} and {lighter} Suns orbit ever faster"
        if item.precesses:
            wobble = "A tilted spin makes the orbit's axis circle the total angular momentum, which stays still."
            return _SPIRAL, f"{masses}. {wobble} {last}"
        return _SPIRAL, f"{masses} as gravitational waves carry off their energy. {last}"
    if answer is None:
        return _no_source(data)
    if not answer.facts:
        return answer.headline, "This is no source. The bodies are those of the template that happens to fit best."
    masses = "; ".join(f"{fact.name.lower()} {fact.value}" for fact in answer.facts if "mass" in fact.name)
    return _SPIRAL, f"From the data: {masses}. The best fit is drawn. {last}"


def _crossing(item: object, network: Network) -> tuple[str, str]:
    if not isinstance(item, Injection | Candidate):
        return "No wave crosses the Earth", "The detectors listen all the same."
    if network.baseline_rank == 0:
        return "The wave crosses the Earth", "It travels at the speed of light. One site alone cannot tell from where."
    return "The wave crosses the Earth", "At the speed of light, it reaches each detector at a slightly different time."


def _recording(item: object, data: Data) -> tuple[str, str]:
    if not isinstance(item, Injection | Candidate):
        return "Each detector records its noise", "The arms tremble with no wave at all, each detector in its own way."
    caption = "One arm stretches as the other shrinks. How much depends on the source's direction."
    if isinstance(item, Candidate):
        return "Each detector records it", f"{caption} The thin line is the data, and the bold one the best fit."
    if data.scenario.data.noise:
        return "Each detector records it", f"{caption} The chirp (bold) comes mixed with noise (thin)."
    return "Each detector records it", f"{caption} The noise is switched off."


def _adding(item: object, data: Data, network: Network) -> tuple[str, str]:
    if not isinstance(item, Injection | Candidate):
        return _no_source(data)
    if len(network) == 1:
        return "One peak is all of L", "With one detector L is just |C|, whatever the trial direction."
    return "Add them up into L", (
        "In step, the peaks add into a taller one. Drag the trial direction away, and they miss or cancel."
    )


def _cautions(item: object, data: Data, network: Network) -> str:
    """What a viewer might otherwise take for granted."""
    if isinstance(item, Injection):
        return "" if item.snr is None else f"The source is kept at the distance that gives SNR {item.snr:g}."
    if not isinstance(item, Candidate):
        return ""
    notes = []
    if item.grade not in (None, "confident"):
        notes.append("The search is not confident that this is a real chirp.")
    if item.ra_deg is None:
        notes.append("Its direction is unknown, and is drawn overhead.")
    elif network.baseline_rank < 2:
        notes.append("The direction is one point of a ring that fits as well.")
    if left_out := [name for name in data.conditioned.network.names if name not in network.names]:
        notes.append(f"The search left out {', '.join(left_out)} here.")
    return " ".join(notes)


def _left_out(item: object) -> list[str]:
    """For each act, what it does not show of an injection's physics."""
    if not isinstance(item, Injection):
        return [""] * 6
    physics = beyond_the_template(item)
    hidden = {"spins": item.precesses, "higher modes": item.has_higher_modes, "tides": item.has_tides}
    spiral = "The wobble is approximate. " * item.precesses + f"Not drawn: {_listed(hidden)}." * any(hidden.values())
    travel = f"Arms and traces have the {physics}; crests and tones do not." * bool(physics)
    match = f"The template lacks the {physics}, so L falls short of the SNR." * bool(physics)
    return [spiral, *[travel] * 2, *[match] * 3]


def scene_words(item: object, data: Data, network: Network, wave: Wave, answer: Answer | None) -> dict[str, Any]:
    """A title and a caption for each of the six acts, and the small print."""
    smoothed = f", below {wave.smoothing_hz:.0f} Hz" if wave.smoothing_hz < network.f_high else ""
    acts = [
        _source(item, data, wave, answer),
        _crossing(item, network),
        _recording(item, data),
        _MATCHING,
        _SLIDING,
        _adding(item, data, network),
    ]
    return {
        "acts": [list(act) for act in acts],
        "strain": f"Whitened strain{smoothed}",
        "axis": "Milliseconds" + " from the merger, at the Earth's centre" * isinstance(item, Injection | Candidate),
        "cautions": _cautions(item, data, network),
        "leftOut": _left_out(item),
    }
