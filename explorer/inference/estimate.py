"""What an estimate returns."""

from dataclasses import dataclass, field
from functools import cached_property

from explorer.inference.ellipse import Ellipse, metric_ellipse
from explorer.inference.evidence import BayesFactor
from explorer.inference.fit import Reconstruction, reconstruct
from explorer.inference.posterior import Setup
from explorer.inference.samples import Interval, Samples, interval, readable
from explorer.inference.segment import AnalysedSegment
from explorer.inference.settings import EstimateSettings
from explorer.physics.skymap import Skymap
from explorer.physics.waveforms import BUILT_IN
from explorer.physics.waveforms.lal_models import REFERENCE_FREQUENCY
from explorer.search.results import Candidate


@dataclass(frozen=True, eq=False)
class Estimate:
    """The posterior of one candidate. ``pandas.DataFrame(estimate.samples)`` is a table like bilby's."""

    samples: Samples = field(repr=False)
    """Columns of equal weight, under bilby's names: M☉, Mpc, radians and GPS seconds, with mass_ratio = m₂/m₁."""
    effective_samples: float
    estimate_seconds: float
    """Wall time from the candidate and its whitened data to the samples."""
    settings: EstimateSettings
    """As they were used, with every default filled in."""
    candidate: Candidate = field(repr=False)
    injected: dict[str, float] | None
    """The simulated source, under the names of ``parameters``."""
    setup: Setup = field(repr=False)
    converged: bool = False
    warnings: tuple[str, ...] = ()
    """Reasons to distrust it."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out."""
    bayes_factors: dict[str, BayesFactor] = field(default_factory=dict)
    """Against "noise"; and for the model's "higher_modes", "precession" and "tides" against their absence."""
    simple: "Estimate | None" = field(default=None, repr=False)
    """The aligned estimate that this one replaced, if no waveform was asked for."""

    @property
    def log_bayes_factor(self) -> float | None:
        """The natural logarithm of that against noise. None until the run has ended."""
        return self.bayes_factors["noise"].log if self.bayes_factors else None

    @property
    def reference_frequency(self) -> float:
        """Hz at which the phase and the spins are given. Zero stands for coalescence, as in LAL's TaylorF2."""
        return 0.0 if self.settings.waveform in BUILT_IN else REFERENCE_FREQUENCY

    @cached_property
    def columns(self) -> Samples:
        """The samples of the parameters that people read, with angles in degrees."""
        return readable(self.samples)

    @cached_property
    def parameters(self) -> dict[str, Interval]:
        """The median and the 90 % interval of each of ``columns``."""
        return {name: interval(values) for name, values in self.columns.items()}

    @property
    def unmeasured(self) -> tuple[str, ...]:
        """The parameters that the waveform does not depend on, whose samples only repeat the prior."""
        masses = ("mass_ratio", "mass_1", "mass_2", "mass_1_source", "mass_2_source")
        return (*masses, "chi_eff", "chi_1", "chi_2") if self.settings.waveform == "newtonian" else ()

    @cached_property
    def skymap(self) -> Skymap | None:
        """In three dimensions, and averaged over masses and spins. None if the direction was fixed."""
        return self.setup.skymap(self.samples)

    @cached_property
    def metric_ellipse(self) -> Ellipse:
        """The Gaussian that the paper's metric predicts."""
        network = self.setup.extrinsic.likelihood.reference.network
        return metric_ellipse(network, self.samples, self.settings.sky_position_deg is not None)

    @cached_property
    def segment(self) -> AnalysedSegment | None:
        """The times, bands and spectra of its likelihood."""
        return AnalysedSegment.of(self.setup.extrinsic.likelihood.reference.excerpt)

    @cached_property
    def reconstruction(self) -> Reconstruction:
        """The whitened data, with the 90 % band of the waveform."""
        likelihood = self.setup.extrinsic.likelihood
        return reconstruct(likelihood.reference.excerpt, likelihood.model, self.samples)


def meanwhile(so_far: Estimate) -> Estimate | None:
    """From a step of a running estimate: the finished aligned one, while a fuller model is at work."""
    return so_far.simple or (so_far if so_far.bayes_factors else None)
