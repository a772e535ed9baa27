"""Strain in frame (.gwf) files."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from explorer.data.strain import detector_in
from explorer.data.strain_files import frames_child
from explorer.data.strain_files.piece import Intake, Piece
from explorer.errors import InputError
from explorer.limits import MAX_STRAIN_SAMPLES

SIGNATURE = b"IGWD"
_REQUIRED_BITS = 0b111
"""DATA, CBC_CAT1 and CBC_CAT2 in GWOSC's masks since O1."""


def _pieces(name: str, arrays: Any, intake: Intake) -> list[Piece]:
    channels = arrays["channels"].tolist()
    masks = [channel for channel in channels if channel in arrays and "DQMASK" in channel.upper()]
    chosen = [channel for channel in channels if channel in arrays and channel not in masks]
    if not chosen or len({channel.partition(":")[0] for channel in chosen}) < len(chosen):
        raise InputError(f"{name} has no single strain channel for each detector among {', '.join(channels):.300}.")
    pieces = []
    for channel in chosen:
        samples, (start, spacing) = arrays[channel], arrays[f"timing {channel}"].tolist()
        samples = samples.astype(intake.admit(len(samples), name), copy=False)
        pieces.append(Piece(samples, 1 / spacing, start, detector_in(channel)))
        for mask in masks:
            if mask[:2] == channel[:2] and arrays[f"timing {mask}"][1] == 1:
                bits = np.nan_to_num(arrays[mask]).astype(np.int64)
                pieces[-1].blank(bits & _REQUIRED_BITS != _REQUIRED_BITS, arrays[f"timing {mask}"][0])
    return pieces


def read(path: Path, intake: Intake) -> list[Piece]:
    with tempfile.TemporaryDirectory() as folder:
        # The library takes names as patterns and addresses, so it gets a plain one.
        source, target = Path(folder, "frame.gwf"), Path(folder, "channels.npz")
        with contextlib.suppress(OSError):  # Windows may refuse, and has no such library either
            source.symlink_to(path.resolve())
        command = [sys.executable, "-P", frames_child.__file__, str(source), str(target), str(MAX_STRAIN_SAMPLES)]
        status = subprocess.run(command, capture_output=True, check=False).returncode
        if status == frames_child.MISSING_LIBRARY:
            raise InputError(
                f"{path.name} is a frame file. Reading it needs the package lalsuite, which is not installed. Install "
                "it (Linux and macOS), or use the HDF5 form of the data."
            )
        if status == frames_child.TOO_LONG:
            raise InputError(
                f"{path.name} has more than the limit of {MAX_STRAIN_SAMPLES:,} samples. Use a shorter file."
            )
        if status:
            raise InputError(f"{path.name} is a truncated or damaged frame file. Download or copy it again.")
        with np.load(target) as arrays:
            return _pieces(path.name, arrays, intake)
