"""What a scenario puts into simulated data."""

from math import hypot, radians
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.physics.response import direction_from_sky
from explorer.physics.waveforms import Binary, Family, HarmonicModel, family, searchable, whole_model
from explorer.physics.waveforms.harmonics import View
from explorer.scenario.model import (
    Angle,
    ChirpMass,
    Deformability,
    Distance,
    Frequency,
    GpsTime,
    Latitude,
    MassRatio,
    Model,
    Snr,
    Spin,
    WaveformName,
)

IN_PLANE = ("spin1x", "spin1y", "spin2x", "spin2y")
TIDES = ("lambda1", "lambda2")
LARGEST_SPIN = 0.995
HEAVIEST_STAR = 3.0
"""Solar masses."""


def model_with(precession: bool, tides: bool) -> str:
    """The usual model for a binary with this physics."""
    if tides:
        return "IMRPhenomXP_NRTidalv3" if precession else "IMRPhenomXAS_NRTidalv3"
    return "IMRPhenomXPHM" if precession else "IMRPhenomXAS"


class Injection(Model):
    """A chirp. Give either its distance or its network SNR.

    >>> source = Injection(time="2015-09-14 09:50:45", chirp_mass=1.0, distance_mpc=100)
    >>> source.time, round(source.binary.chirp_time, 1)  # the paper's ξ, eq. 3.3
    (1126259462.0, 34.6)
    """

    time: GpsTime = Field(description="Coalescence at the geocentre: GPS seconds, or a UTC date.")
    chirp_mass: ChirpMass = Field(description="Detector-frame solar masses.")
    distance_mpc: Distance | None = Field(None, description="Luminosity distance.")
    snr: Snr | None = Field(None, description="Optimal network SNR, from which the distance follows.")
    ra_deg: Angle = Field(0.0, description="Right ascension.")
    dec_deg: Latitude = Field(0.0, description="Declination.")
    inclination_deg: float = Field(0.0, ge=0, le=180, description="The paper's ε: 0 is face-on, 90 edge-on.")
    polarization_deg: Angle = Field(0.0, description="The polarisation angle ψ.")
    phase_deg: Angle = Field(0.0, description="Orbital phase, as in LAL; the wave's phase is twice this.")
    waveform: WaveformName = Field("newtonian", description="newtonian, taylorf2 or a LAL approximant.")
    mass_ratio: MassRatio = Field(1.0, description="Heavier mass over lighter.")
    spin1: Spin = Field(0.0, description="Aligned spin of the heavier body.")
    spin2: Spin = Field(0.0, description="Aligned spin of the lighter body.")
    spin1x: Spin = Field(
        0.0, description="The heavier body's spin across the orbit's axis, at 20 Hz and in LAL's frame."
    )
    spin1y: Spin = Field(0.0, description="Likewise.")
    spin2x: Spin = Field(0.0, description="Likewise, of the lighter body.")
    spin2y: Spin = Field(0.0, description="Likewise.")
    lambda1: Deformability = Field(0.0, description="Tidal deformability Λ of the heavier body.")
    lambda2: Deformability = Field(0.0, description="That of the lighter body.")

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.distance_mpc is None) == (self.snr is None):
            raise ValueError("give exactly one of distance_mpc and snr")
        return self

    @model_validator(mode="after")
    def _physics_is_modelled(self) -> Self:
        if not (self.precesses or self.lambda1 or self.lambda2):
            return self
        largest = max(hypot(self.spin1x, self.spin1y, self.spin1), hypot(self.spin2x, self.spin2y, self.spin2))
        if largest > LARGEST_SPIN:
            raise ValueError(f"the three parts of a spin come to {largest:.3g}, and the limit is {LARGEST_SPIN:g}")
        physics = whole_model(self.waveform).physics
        remedy = model_with(self.precesses, self.has_tides)
        if self.precesses and not physics.precession:
            raise ValueError(f"{self.waveform} would drop the spins across the orbit's axis; use {remedy}")
        if (self.lambda1 and physics.neutron_stars < 2) or (self.lambda2 and not physics.neutron_stars):
            raise ValueError(f"{self.waveform} would drop these tides; use {remedy}")
        if physics.neutron_stars == 2:
            self.dominant.spectrum(self.binary, np.array([20.0]))  # which refuses bodies that are far too heavy
        return self

    @model_validator(mode="after")
    def _lighter_is_a_star(self) -> Self:
        if self.waveform.lower() != "imrphenomnsbh":
            return self
        if self.spin2:
            raise ValueError(f"IMRPhenomNSBH ignores the star's spin; set spin2 to 0, or use {model_with(False, True)}")
        if (star := self.binary.masses[1]) > HEAVIEST_STAR:
            raise ValueError(
                f"IMRPhenomNSBH takes a neutron star of up to {HEAVIEST_STAR:g} M☉, and the lighter body has "
                f"{star:.4g} M☉; lower the chirp mass or raise the mass ratio"
            )
        return self

    @property
    def binary(self) -> Binary:
        """Its masses, aligned spins and tides."""
        return Binary(self.chirp_mass, self.mass_ratio, self.spin1, self.spin2, self.lambda1, self.lambda2)

    @property
    def precesses(self) -> bool:
        """Whether a spin leans out of the orbit's axis."""
        return any((self.spin1x, self.spin1y, self.spin2x, self.spin2y))

    @property
    def has_tides(self) -> bool:
        return bool(self.lambda1 or self.lambda2)

    @property
    def has_higher_modes(self) -> bool:
        return searchable(self.waveform) != self.waveform

    @property
    def harmonic_model(self) -> HarmonicModel | None:
        """Its model, if precession or higher modes make its wave more than a multiple of one template."""
        if not (self.precesses or self.has_higher_modes):
            return None
        model = whole_model(self.waveform)
        if not (isinstance(model, HarmonicModel) and (model.physics.precession or not self.precesses)):
            # Only a table's row gets here, as that is not validated.
            raise InputError(f"{self.waveform} would drop the spins across the orbit's axis; use IMRPhenomXPHM.")
        return model

    @property
    def dominant(self) -> Family:
        """The family of its dominant mode, with the spins aligned."""
        model = self.harmonic_model
        return model.dominant if model else family(self.waveform)

    @property
    def view(self) -> View:
        """Its orientation, and its spins across the orbit's axis."""
        angles = radians(self.inclination_deg), radians(self.phase_deg)
        return View(*angles, self.spin1x, self.spin1y, self.spin2x, self.spin2y)

    @property
    def table(self) -> Real:
        """Its binary and how that lies, as a table of one row."""
        return self.view.table(self.binary)

    @property
    def direction(self) -> Real:
        """Earth-fixed unit vector towards the source at coalescence."""
        return direction_from_sky(radians(self.ra_deg), radians(self.dec_deg), self.time)


class Glitch(Model):
    """A sine-Gaussian burst in one detector.

    >>> Glitch(detector="l1", time=1_400_000_010, snr=50).detector
    'L1'
    """

    detector: Annotated[str, AfterValidator(str.upper)] = Field(description="Name of the detector.")
    time: GpsTime = Field(description="Centre, at the detector: GPS seconds, or a UTC date.")
    snr: Snr = Field(20.0, description="Optimal SNR in that detector.")
    frequency: Frequency = Field(100.0, description="Central frequency in Hz.")
    quality: float = Field(8.0, ge=1, le=200, description="Q: the envelope is exp(−(2πft/Q)²/2).")
    phase_deg: Angle = Field(0.0, description="Phase at the centre.")
