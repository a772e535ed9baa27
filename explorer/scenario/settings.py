"""The settings of simulated data, of the search, and of a campaign's population."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from explorer.limits import MAX_DURATION, MAX_SLIDES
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
    Rising,
    Snr,
    Spin,
    WaveformName,
)

_ChirpMassRange = Annotated[tuple[ChirpMass, ChirpMass], Rising]
_SpinRange = Annotated[tuple[Spin, Spin], Rising]
_SpinSize = Annotated[float, Field(ge=0, le=0.99)]


class DataSettings(Model):
    """The simulated stretch of data. Strain files bring their own."""

    start: GpsTime = Field(1_400_000_000.0, description="First sample: GPS seconds, or a UTC date.")
    duration: float = Field(32.0, ge=4, le=MAX_DURATION, description="Seconds.")
    sample_rate: Literal[512, 1024, 2048, 4096, 8192, 16384] = Field(2048, description="Hz.")
    noise: bool = Field(True, description="Add Gaussian noise with each detector's spectrum.")

    @property
    def end(self) -> float:
        return self.start + self.duration


class SearchSettings(Model):
    """What to search for, and how candidates are judged."""

    waveform: WaveformName = Field("newtonian", description="newtonian, taylorf2 or a LAL approximant.")
    chirp_mass: _ChirpMassRange = Field((5.0, 60.0), description="Range of the bank, in solar masses.")
    max_mass_ratio: MassRatio = Field(4.0, description="Largest m₁/m₂ in the bank. Not used by newtonian.")
    spin: _SpinRange = Field((0.0, 0.0), description="Range of each aligned spin. Not used by newtonian.")
    f_low: Frequency | None = Field(None, description="Lowest frequency in Hz. Default: each detector's cut-off.")
    f_high: Frequency = Field(800.0, description="Highest frequency in Hz.")
    mismatch: float = Field(0.03, ge=0.001, le=0.3, description="Largest part of the SNR that the grids may lose.")
    threshold: float | None = Field(None, ge=3, le=1e5, description="On L. Default: from the false-alarm rate.")
    false_alarm_rate_per_year: float = Field(1.0, ge=1e-12, le=1e9, description="In Gaussian noise.")
    sky_position_deg: tuple[Angle, Latitude] | None = Field(None, description="RA and Dec of a targeted search.")
    cluster_window: float = Field(0.5, ge=0.1, le=60, description="Seconds within which only the loudest counts.")
    veto: Literal["tolerant", "paper", "off"] = Field(
        "tolerant", description="χ² limit: growing with SNR, the paper's fixed 90 % point, or none."
    )
    chi2_bins: int = Field(20, ge=2, le=128, description="The paper's p.")
    gating: bool = Field(True, description="Blank out loud bursts that are not chirps.")
    slides: int = Field(0, ge=0, le=MAX_SLIDES, description="Time slides, for a measured background.")
    all_slides: bool = Field(False, description="Use as many slides as the data allow, in place of slides.")
    ranking: Literal["evidence", "reweighted", "snr"] = Field(
        "evidence", description="Order by the odds of a source, by L lowered for χ², or by the paper's L."
    )
    least_candidates: int = Field(0, ge=0, le=100, description="List at least this many, even below the threshold.")
    plausible_only: bool = Field(False, description="Leave out of the bank what known stars do not do.")
    max_duration: float | None = Field(None, ge=1, description="Longer templates start at a higher frequency.")
    sky_grid: Literal["metric", "sampling"] = Field(
        "metric", description="Directions placed by the metric, or at whole-sample delays."
    )
    exhaustive: bool = Field(False, description="Use the paper's plain method, which is far slower.")

    @model_validator(mode="after")
    def _band(self) -> Self:
        if self.f_low is not None and self.f_low >= self.f_high:
            raise ValueError(f"f_low ({self.f_low:g} Hz) must be below f_high ({self.f_high:g} Hz)")
        return self


class Population(Model):
    """What a campaign draws its sources from: isotropic in direction and orientation."""

    waveform: WaveformName | None = Field(None, description="Default: the search's.")
    chirp_mass: _ChirpMassRange | None = Field(None, description="Uniform in this range. Default: the search's.")
    max_mass_ratio: MassRatio | None = Field(None, description="Uniform from 1 to this. Default: the search's.")
    spin: _SpinRange | None = Field(None, description="Each uniform in this range. Default: the search's.")
    in_plane_spin: Annotated[tuple[_SpinSize, _SpinSize], Rising] | None = Field(
        None, description="Each body's spin across the orbit's axis: uniform in this range, in any azimuth."
    )
    deformability: Annotated[tuple[Deformability, Deformability], Rising] | None = Field(
        None, description="Each neutron star's Λ, uniform in this range."
    )
    distance_mpc: Annotated[tuple[Distance, Distance], Rising] | None = Field(
        None, description="Range of distance. Default: around the distance at which half are found."
    )
    distribution: Literal["volume", "distance"] = Field("distance", description="What is uniform over that range.")
    snr: Annotated[tuple[Snr, Snr], Rising] | None = Field(None, description="Draw the network SNR instead.")
