"""Sky maps as multi-order HEALPix FITS, in the form that ligo.skymap reads."""

import io

import numpy as np

from explorer.physics.skymap import Skymap, distance_law
from explorer.physics.times import utc_from_gps
from explorer.version import VERSION

FORMAT = 1
_DISTANCE_UNITS = {"DISTMU": "Mpc", "DISTSIGMA": "Mpc", "DISTNORM": "Mpc-2"}
_UNIX_EPOCH_MJD = 40_587


def skymap_fits(skymap: Skymap) -> bytes:
    """The bytes of a file with each pixel's probability per steradian and, if the map has it, its law of distance."""
    from astropy.io import fits

    columns = [
        fits.Column("UNIQ", "K", array=skymap.uniq),
        fits.Column("PROBDENSITY", "D", unit="sr-1", array=skymap.density),
    ]
    if skymap.pixel_distances_mpc is not None:
        law = distance_law(*skymap.pixel_distances_mpc.T.astype(float))
        for (name, unit), values in zip(_DISTANCE_UNITS.items(), law, strict=True):
            columns.append(fits.Column(name, "D", unit=unit, array=values))
    table, date = fits.BinTableHDU.from_columns(columns), utc_from_gps(skymap.time)
    table.header.update(
        {
            "PIXTYPE": "HEALPIX",
            "ORDERING": "NUNIQ",
            "COORDSYS": "C",
            "INDXSCHM": "EXPLICIT",
            "MOCORDER": int(np.log2(skymap.uniq.max() / 4) // 2),
            "DATE-OBS": date.replace(tzinfo=None).isoformat(),
            "MJD-OBS": _UNIX_EPOCH_MJD + date.timestamp() / 86_400,
            "CREATOR": f"chirp-explorer {VERSION}",
            "CXFORMAT": FORMAT,
            "INSTRUME": ",".join(skymap.detectors),
            "DISTMEAN": skymap.distance_mean_mpc,
            "DISTSTD": skymap.distance_std_mpc,
        }
    )
    stream = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(stream)
    return stream.getvalue()
