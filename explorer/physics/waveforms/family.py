"""What every waveform family offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.waveforms.binary import Binary


class Physics(NamedTuple):
    """What a model has beyond the dominant mode of two black holes with aligned spins."""

    higher_modes: bool = False
    precession: bool = False
    neutron_stars: int = 0
    """How many of the bodies have tides. If it is one, that is the lighter, and it does not spin."""


class Family(ABC):
    """A dominant-mode waveform model in the frequency domain. Frequencies are positive, rising and in Hz.

    A ``table`` has one row for each binary, and a column for each field of ``Binary``.
    """

    name: str
    physics = Physics()
    unused: tuple[str, ...] = ()
    """What LAL's model of this name has besides, such as "precession", which is held at zero."""

    @abstractmethod
    def spectrum(self, binary: Binary, frequencies: Real) -> Complex:
        """h₊(f) in 1/Hz, face-on at 1 Mpc, with zero phase, coalescing at time zero.

        An orbital phase φ multiplies it by exp(2iφ), as in LAL.
        """

    @abstractmethod
    def templates(self, table: Real, frequencies: Real) -> Complex:
        """The spectra as the search uses them: in single precision, with any abrupt end rounded off."""

    @abstractmethod
    def profiles(self, table: Real, frequencies: Real) -> tuple[Real, Real]:
        """Amplitudes and unwrapped phases of the templates, which may be sampled sparsely."""

    @abstractmethod
    def leads(self, table: Real, frequencies: Real) -> Real:
        """Seconds from each frequency to coalescence."""

    def duration(self, binary: Binary, f_low: float) -> float:
        """Seconds that the signal lasts above ``f_low``."""
        return max(0.0, float(self.leads(binary.row, np.array([f_low]))[0, 0]))
