"""Strain in frame (.gwf) files, read through gwpy."""

import warnings
from pathlib import Path

import numpy as np

from explorer.data.strain import detector_in
from explorer.data.strain_files.piece import Intake, Piece
from explorer.errors import InputError

SIGNATURE = b"IGWD"
_REQUIRED_BITS = 0b111
"""DATA, CBC_CAT1 and CBC_CAT2 in GWOSC's masks since O1."""


def _strain_channels(path: Path, channels: list[str]) -> list[str]:
    chosen = [name for name in channels if "STRAIN" in name.upper() or "HREC" in name.upper()]
    chosen = chosen or channels[: len(channels) == 1]
    if not chosen or len({name.partition(":")[0] for name in chosen}) < len(chosen):
        raise InputError(
            f"{path.name} has no single strain channel for each detector among {', '.join(channels):.300}."
        )
    return chosen


def read(path: Path, intake: Intake) -> list[Piece]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import lalframe  # noqa: F401
            from gwpy.io import gwf
            from gwpy.timeseries import TimeSeries
    except ImportError as error:
        raise InputError(
            f"{path.name} is a frame file. Reading it needs the packages gwpy and lalsuite, and {error.name} is not "
            "installed. Install them (Linux and macOS), or use the HDF5 form of the data."
        ) from error
    pieces = []
    try:
        channels = gwf.get_channel_names(str(path), backend="lalframe")
        for channel in _strain_channels(path, channels):
            series = TimeSeries.read(str(path), channel, format="gwf", backend="lalframe")
            samples = np.array(series.value, intake.admit(len(series), path.name))
            piece = Piece(samples, float(series.sample_rate.value), float(series.t0.value), detector_in(channel))
            for name in channels:
                if name.endswith("DQMASK") and name[:2] == channel[:2]:
                    mask = TimeSeries.read(str(path), name, format="gwf", backend="lalframe")
                    bits = np.nan_to_num(mask.value).astype(np.int64)
                    piece.blank(bits & _REQUIRED_BITS != _REQUIRED_BITS, float(mask.t0.value))
            pieces.append(piece)
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, IndexError) as error:
        raise InputError(f"{path.name} is a truncated or damaged frame file. Download or copy it again.") from error
    return pieces
