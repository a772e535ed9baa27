"""What a scenario puts into simulated data."""

from math import hypot, radians
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from explorer.arrays import Real
from explorer.physics.response import direction_from_sky
from explorer.physics.waveforms import Binary, whole_model
from explorer.physics.waveforms.harmonics import View
from explorer.scenario.model import (
    Angle,
    ChirpMass,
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

Deformability = Annotated[float, Field(ge=0, le=5000)]
_LARGEST_SPIN = 0.995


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
        if largest > _LARGEST_SPIN:
            raise ValueError(f"the three parts of a spin come to {largest:.3g}, and the limit is {_LARGEST_SPIN:g}")
        physics = whole_model(self.waveform).physics
        if self.precesses and not physics.precession:
            raise ValueError(f"{self.waveform} would drop the spins across the orbit's axis; use IMRPhenomXPHM")
        if (self.lambda1 and physics.neutron_stars < 2) or (self.lambda2 and not physics.neutron_stars):
            raise ValueError(f"{self.waveform} would drop these tides; use IMRPhenomXAS_NRTidalv3")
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
