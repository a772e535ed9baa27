"""Strain in HDF5, as written by GWOSC, gwpy, PyCBC or a user's own script."""

from pathlib import Path
from typing import Any

import numpy as np

from explorer.data.hdf5 import as_text, open_hdf5
from explorer.data.strain import Strain, detector_in
from explorer.data.strain_files.piece import Intake, Piece
from explorer.errors import InputError

FORMAT = 1
_START = ("xstart", "x0", "start_time", "t0", "gps_start", "gpsstart", "epoch", "start")
_SPACING = ("xspacing", "dx", "delta_t", "dt")
_RATE = ("sample_rate", "fs", "sampling_frequency", "sampling_rate", "rate")
_READ_AT_ONCE = 1 << 22
REQUIRED_FLAGS = ("DATA", "CBC_CAT1", "CBC_CAT2")
"""GWOSC's quality flags that a second must pass, as in the collaborations' own searches for chirps."""


def _number(attributes: dict[str, Any], names: tuple[str, ...]) -> float | None:
    return next((float(np.ravel(attributes[name])[0]) for name in names if name in attributes), None)


def _strain_datasets(path: Path, datasets: dict[str, Any]) -> list[str]:
    series = [n for n, d in datasets.items() if d.ndim == 1 and d.dtype.kind == "f" and "time" not in n.lower()[-5:]]
    chosen = [name for name in series if "strain" in name.lower()] or series
    detectors = [detector_in(name) for name in chosen]
    if not chosen:
        raise InputError(f"{path.name} holds no strain: it has no one-dimensional dataset of real numbers.")
    if len(chosen) > 1 and (None in detectors or len(set(detectors)) < len(chosen)):
        raise InputError(f"{path.name} has several series ({', '.join(chosen[:6]):.200}). Save the strain alone.")
    return chosen


def _apply_quality(piece: Piece, datasets: dict[str, Any], name: str) -> None:
    masks = datasets.get("quality/simple/DQmask")
    if masks is None or piece.start is None or not piece.sample_rate:
        return
    seconds = int(np.ceil(len(piece.samples) / piece.sample_rate))
    flags = [as_text(flag) for flag in datasets["quality/simple/DQShortnames"][:32]]
    # The S5 and S6 releases split each category into CBCHIGH and CBCLOW.
    wanted = [bit for bit, flag in enumerate(flags) if flag.replace("CBCLOW", "CBC") in REQUIRED_FLAGS]
    required = sum(1 << bit for bit in wanted)
    piece.blank(masks[:seconds].astype(np.int64) & required != required, piece.start)
    injected = datasets.get("quality/injections/Injmask")
    if injected is not None and "quality/injections/InjShortnames" in datasets:
        flags = [as_text(flag) for flag in datasets["quality/injections/InjShortnames"][:32]]
        if "NO_CBC_HW_INJ" in flags:
            present = (injected[:seconds].astype(np.int64) >> flags.index("NO_CBC_HW_INJ") & 1 == 0) & (
                masks[:seconds] > 0
            )
            if present.any():
                piece.notes.append(f"{name} flags a hardware injection at GPS {piece.start + np.argmax(present):.0f}.")


def read(path: Path, intake: Intake) -> list[Piece]:
    pieces = []
    with open_hdf5(path) as (file, datasets):
        if (version := file.attrs.get("chirp_explorer_format", FORMAT)) > FORMAT:
            raise InputError(f"{path.name} has format {version}, and this release reads up to {FORMAT}. Upgrade it.")
        for name in _strain_datasets(path, datasets):
            dataset = datasets[name]
            attributes = {key.rpartition("/")[2].lower(): d[()] for key, d in datasets.items() if d.shape == ()}
            for holder in (file, dataset.parent, dataset):
                attributes |= {key.lower(): value for key, value in holder.attrs.items()}
            samples = np.empty(len(dataset), intake.admit(len(dataset), path.name))
            for first in range(0, len(samples), _READ_AT_ONCE):
                samples[first : first + _READ_AT_ONCE] = dataset[first : first + _READ_AT_ONCE]
                intake.progress(first / len(samples))
            spacing = _number(attributes, _SPACING)
            rate = _number(attributes, _RATE) if spacing is None else 1 / (spacing or np.nan)
            stated = next((as_text(attributes[key]).upper() for key in ("detector", "ifo") if key in attributes), None)
            labels = [name, *(as_text(attributes.get(key, "")) for key in ("channel", "name"))]
            piece = Piece(samples, rate, _number(attributes, _START), stated or detector_in(" ".join(labels)))
            _apply_quality(piece, datasets, path.name)
            pieces.append(piece)
    return pieces


def write_strain(strain: Strain, path: Path) -> None:
    """Write strain in GWOSC's layout, which gwpy and PyCBC also read."""
    import h5py

    with path.open("wb+") as stream, h5py.File(stream, "w") as file:
        file.attrs["chirp_explorer_format"] = FORMAT
        series = file.create_dataset("strain/Strain", data=strain.samples)
        series.attrs.update(Xstart=strain.start, Xspacing=1 / strain.sample_rate, Npoints=len(strain.samples))
        series.attrs.update(Xlabel="GPS time", Xunits="second", Ylabel="Strain", Yunits="")
        file["meta/Detector"], file["meta/GPSstart"] = strain.detector, strain.start
        file["meta/Duration"], file["meta/Type"] = strain.duration, "StrainTimeSeries"
