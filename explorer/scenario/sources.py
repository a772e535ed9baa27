"""What a scenario puts into simulated data."""

from math import radians
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from explorer.arrays import Real
from explorer.physics.response import direction_from_sky
from explorer.physics.waveforms import Binary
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

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.distance_mpc is None) == (self.snr is None):
            raise ValueError("give exactly one of distance_mpc and snr")
        return self

    @property
    def binary(self) -> Binary:
        """Its masses and spins."""
        return Binary(self.chirp_mass, self.mass_ratio, self.spin1, self.spin2)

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
