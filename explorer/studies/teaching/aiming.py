"""The trial direction that a coherent search would settle on, for a chirp or for a glitch."""

import numpy as np

from explorer.physics.response import delays, direction_from_earth, earth_from_direction, helicity_basis, project
from explorer.studies.teaching.inspection import Inspection

_GRID_DEG = 2
_STRIDE = 3
"""Of the trace's samples, between the times that are tried."""
_CHECKED = 5
"""Of the best directions on the grid, whose L is then worked out exactly."""


def best_offsets(inspection: Inspection, chirp_time_offset: float = 0.0) -> tuple[float, float]:
    """The offsets in RA and Dec, in degrees, at which the peak of L is highest. They are those of ``trial``."""
    network = inspection.data.conditioned.network
    trial = inspection.trial(0.0, 0.0, chirp_time_offset)
    offsets = np.mgrid[-180:180:_GRID_DEG, -90:91:_GRID_DEG].reshape(2, -1).T.astype(float)
    directions = direction_from_earth(*(earth_from_direction(inspection.subject.direction) + np.radians(offsets)).T)
    bases = helicity_basis(network, directions)
    spacing = trial.times[1] - trial.times[0]
    # Times are counted at the loudest detector, within the width of its peak.
    loudest, peak = np.unravel_index(np.abs(trial.raw).argmax(), trial.raw.shape)
    lags = delays(network, directions)
    shifts = np.rint((lags - lags[:, [loudest]]) / spacing).astype(int)
    rows = np.arange(len(network))
    heights = [
        project(bases, trial.raw[rows, np.clip(time + shifts, 0, len(trial.times) - 1)])[0]
        for time in peak + _STRIDE * np.arange(-3, 4)
    ]
    highest = offsets[np.argsort(np.max(heights, axis=0))[-_CHECKED:]].tolist()
    best = [(0.0, 0.0), *((ra, dec) for ra, dec in highest)]
    return max(best, key=lambda pair: inspection.trial(pair[0], pair[1], chirp_time_offset).snr.max())
