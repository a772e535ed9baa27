"""Named networks: today's, planned ones, and every one in the paper's tables and first figure."""

from typing import Any

from explorer.scenario.detector import DetectorSpec


def _on_equator(name: str, longitude: float, **more: Any) -> dict[str, Any]:
    """An imaginary detector of the paper: LIGO-I on its sphere, with arms east and north."""
    place = {"latitude_deg": 0, "longitude_deg": longitude, "azimuth_deg": 90, "earth": "sphere"}
    return {"name": name, "noise": "ligo-i"} | place | more


def _with_noise(noise: str, *names: str) -> list[Any]:
    return [{"name": name, "noise": noise} for name in names]


_POLE = {"latitude_deg": 90, "azimuth_deg": 135}
_PAPER: dict[str, list[Any]] = {
    "I": ["LIGO-L"],
    "II-a": [_on_equator("D1", 0), _on_equator("D2", 180, aligned_with="D1")],
    "II-b": [_on_equator("D1", 0), _on_equator("D2", 180, azimuth_deg=45)],
    "LH": ["LIGO-L", "LIGO-H"],
    "LX_V": _with_noise("ligo-i", "LIGO-L", "VIRGO"),
    "LX_T": _with_noise("ligo-i", "LIGO-L", "TAMA"),
    "LX_A": _with_noise("ligo-i", "LIGO-L", "AIGO"),
    "LV": ["LIGO-L", "VIRGO"],
    "III": [
        _on_equator("D1", 0),
        _on_equator("D2", 120, aligned_with="D1"),
        _on_equator("D3", -120, aligned_with="D1"),
    ],
    "LHV": ["LIGO-L", "LIGO-H", "VIRGO"],
}
_OTHERS: dict[str, list[Any]] = {
    "O4: H1 L1 V1": ["H1", "L1", "V1"],
    "O4: H1": ["H1"],
    "O4: H1 L1": ["H1", "L1"],
    "O4: H1 L1 V1 K1": ["H1", "L1", "V1", "K1"],
    "O3: H1 L1 V1": _with_noise("aligo-o3", "H1", "L1") + _with_noise("virgo-o3", "V1"),
    "Planned: five detectors": [*_with_noise("aplus", "H1", "L1", "I1"), "V1", *_with_noise("kagra-design", "K1")],
    "Planned: Einstein Telescope": ["E1", "E2", "E3"],
    "Planned: ET and Cosmic Explorer": ["E1", "E2", "E3", "CE"],
}
_FIGURES: dict[str, list[Any]] = {
    "Paper Fig. 1a": [_on_equator("D1", 0, **_POLE), _on_equator("D2", 0, noise_scale=4, **_POLE)],
    "Paper Fig. 1b": [_on_equator("D1", 0, **_POLE), _on_equator("D2", -90, azimuth_deg=135)],
    "Paper: all six sites": ["LIGO-L", "LIGO-H", "VIRGO", "GEO", "TAMA", "AIGO"],
}


def _specs(networks: dict[str, list[Any]]) -> dict[str, tuple[DetectorSpec, ...]]:
    return {title: tuple(DetectorSpec.from_dict(spec) for spec in specs) for title, specs in networks.items()}


PAPER_NETWORKS = _specs(_PAPER)
PRESETS = _specs(_OTHERS) | {f"Paper {name}": specs for name, specs in PAPER_NETWORKS.items()} | _specs(_FIGURES)
