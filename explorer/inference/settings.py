"""What a user may choose about an estimate."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from explorer.scenario.model import Angle, ChirpMass, Distance, Frequency, Latitude, Model, Rising, WaveformName


def _wide(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] == pair[1]:
        raise ValueError("the two ends are equal; give a range, however narrow")
    return pair


_Fraction = Annotated[float, Field(ge=0.02, le=1)]
_Name = Annotated[str, AfterValidator(str.upper)]


class EstimateSettings(Model):
    """The priors and the size of an estimate. A mass ratio is m₂/m₁ ≤ 1 here, as in bilby and the catalogues."""

    waveform: WaveformName | None = Field(
        None, description="Default: IMRPhenomXAS and then a fuller model, or the search's family if built in."
    )
    detectors: tuple[_Name, ...] | None = Field(None, min_length=1, description="Default: all that saw it unvetoed.")
    chirp_mass: Annotated[tuple[ChirpMass, ChirpMass], Rising] | None = Field(
        None, description="Range in detector-frame solar masses. Default: a wide one around the candidate's."
    )
    mass_ratio: Annotated[tuple[_Fraction, _Fraction], Rising] = Field((0.05, 1.0), description="Range of m₂/m₁.")
    max_spin: float = Field(0.99, ge=0, le=0.99, description="Largest magnitude of each spin.")
    spin_prior: Literal["isotropic", "uniform"] = Field(
        "isotropic", description="The aligned parts of isotropic spins of uniform magnitude, or uniform aligned spins."
    )
    max_lambda: float = Field(5000.0, ge=0, le=5000, description="Largest tidal deformability, in a tidal model.")
    distance_mpc: Annotated[tuple[Distance, Distance], Rising, AfterValidator(_wide)] = Field(
        (1e-3, 1e6), description="Range of the luminosity distance."
    )
    distance_prior: Literal["comoving", "euclidean"] = Field(
        "comoving", description="Uniform in comoving volume and the source's time, or in the distance cubed."
    )
    sky_position_deg: tuple[Angle, Latitude] | None = Field(
        None, description="RA and Dec of a known host. Default: free, unless the search was targeted."
    )
    f_high: Frequency | None = Field(None, description="In Hz. Default: the search's, and 1000 or more with tides.")
    samples: int = Field(1000, ge=100, le=100_000, description="Effective samples to reach.")
    seed: int | None = Field(None, ge=0, description="Default: the scenario's.")
