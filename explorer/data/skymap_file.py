"""Sky maps as multi-order HEALPix FITS, in the form that ligo.skymap reads."""

import io
from collections.abc import Mapping

import numpy as np

from explorer.arrays import Array, Real
from explorer.physics.times import utc_from_gps
from explorer.version import VERSION

FORMAT = 1


def skymap_fits(uniq: Array, density: Real, time: float, cards: Mapping[str, str | float]) -> bytes:
    """A file with NUNIQ pixel indices and probability per steradian, and ``cards`` added to its header."""
    from astropy.io import fits

    columns = [fits.Column("UNIQ", "K", array=uniq), fits.Column("PROBDENSITY", "D", unit="sr-1", array=density)]
    table, date = fits.BinTableHDU.from_columns(columns), utc_from_gps(time)
    table.header.update(
        {
            "PIXTYPE": "HEALPIX",
            "ORDERING": "NUNIQ",
            "COORDSYS": "C",
            "INDXSCHM": "EXPLICIT",
            "MOCORDER": int(np.log2(uniq.max() / 4) // 2),
            "DATE-OBS": date.replace(tzinfo=None).isoformat(),
            "MJD-OBS": 40_587 + date.timestamp() / 86_400,
            "CREATOR": f"chirp-explorer {VERSION}",
            "CXFORMAT": FORMAT,
            **cards,
        }
    )
    stream = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(stream)
    return stream.getvalue()
