"""Redshift against luminosity distance, in astropy's Planck 2018 cosmology. Distances are in Mpc."""

import contextlib
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from explorer.arrays import ArrayLike, Real
from explorer.resources import cache_dir, code_fingerprint

NAME = "Planck18"
_REDSHIFTS = np.geomspace(1e-8, 1e3, 2400)
"""Steps of 1 %, between which logarithms are interpolated to 1 part in 100,000."""


class _Table(NamedTuple):
    """Natural logarithms, at each of the tabulated redshifts."""

    distance: Real
    rate: Real
    """Of dV_c/dz / (1 + z) in Mpc³: comoving volume, with the slowing of a distant source's clock."""


def _from_astropy() -> Real:
    from astropy import cosmology

    model = getattr(cosmology, NAME)
    distance = model.luminosity_distance(_REDSHIFTS).to_value("Mpc")
    shell = 4 * np.pi * (distance / (1 + _REDSHIFTS)) ** 2 * model.hubble_distance.to_value("Mpc")
    return np.log([distance, shell * model.inv_efunc(_REDSHIFTS) / (1 + _REDSHIFTS)])


@cache
def _table() -> _Table:
    """Kept in the user's cache, since loading astropy.cosmology takes longer than a whole posterior."""
    path = cache_dir("cosmology", f"{code_fingerprint(__name__)}-{version('astropy')}.npy")
    with contextlib.suppress(OSError, ValueError, EOFError):  # absent or damaged
        values = np.load(path)
        if values.shape == (2, len(_REDSHIFTS)) and np.all(np.diff(values[0]) > 0):
            return _Table(*values)
    values = _from_astropy()
    with contextlib.suppress(OSError):  # read-only
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, values)
    return _Table(*values)


def redshift(distance: ArrayLike) -> Real:
    """The redshift of a luminosity distance, for a source at rest in the Hubble flow."""
    return np.exp(np.interp(np.log(distance), _table().distance, np.log(_REDSHIFTS)))


def luminosity_distance(z: ArrayLike) -> Real:
    """The luminosity distance of a redshift."""
    return np.exp(np.interp(np.log(z), np.log(_REDSHIFTS), _table().distance))


def merger_volume_per_log_distance(distance: ArrayLike) -> Real:
    """dV/d ln r in Mpc³, where dV = dV_c / (1 + z) counts mergers whose rate is constant in their own frame.

    Nearby it is the Euclidean 4π r³.
    """
    table = _table()
    log_redshift = np.log(_REDSHIFTS)
    values = table.rate + log_redshift + np.log(np.gradient(log_redshift, table.distance))
    return np.exp(np.interp(np.log(distance), table.distance, values))
