"""Measuring a candidate with one model, in data that are already conditioned."""

from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cache
from math import radians
from time import perf_counter

import numpy as np

from explorer.arrays import Real
from explorer.data.conditioning import Conditioned
from explorer.errors import InputError
from explorer.inference import diagnostics, omissions
from explorer.inference.estimate import Estimate
from explorer.inference.evidence import BayesFactor, against_noise
from explorer.inference.excerpt import Excerpt
from explorer.inference.extrinsic import Extrinsic
from explorer.inference.harmonics.annealing import anneal
from explorer.inference.kernels import dominant, harmonic
from explorer.inference.likelihood import Reference
from explorer.inference.models import rivals, with_usual_priors
from explorer.inference.posterior import Setup, rough_likelihood, set_up
from explorer.inference.priors import Prior
from explorer.inference.sampler import Weighted, effective_count, sample
from explorer.inference.samples import injected_values, resample, with_remnant
from explorer.inference.settings import EstimateSettings
from explorer.physics import cosmology
from explorer.physics.response import direction_from_sky
from explorer.physics.waveforms import HarmonicModel, family, whole_model
from explorer.scenario import Injection, Scenario
from explorer.search.results import Candidate, SearchResult
from explorer.search.runtime.progress import always, relay
from explorer.search.runtime.workers import Workers
from explorer.studies.simulation import arrival

SAME_EVENT = 0.5
"""Seconds within which a candidate is taken to be an injection, or a known event."""
_TRIALS_A_SAMPLE_AND_DIMENSION = 12.5
_SPARE_SAMPLES = 400
"""A run gives up after the trials for so many samples more than were asked for. It usually needs a tenth of them."""
_STAGE_SAMPLES = 300
"""Effective samples of each stage on the way to a model of several harmonics."""
_RIVAL_STAGE_SAMPLES, _RIVAL_SAMPLES = 120, 150
"""The same, and those at the end, for a model of which only the Bayes factor is wanted."""
_SETTING_UP_SHARE, _RIVAL_SHARE = 0.35, 0.1
"""Of the time of a run, for the progress bar."""
_ABOVE_LATE_START = 1.15
"""A chirp that begins abruptly has its usual spectrum from this multiple of its first frequency."""


@dataclass(frozen=True, eq=False)
class EstimateProgress:
    """One step of a running estimate. Later steps carry the posterior so far, and the last has ``fraction`` 1."""

    stage: str
    fraction: float
    estimate: Estimate | None = None


def check_settings(settings: EstimateSettings, detectors: Sequence[str]) -> None:
    """Refuse an unknown waveform, or a detector that is not among these."""
    if settings.waveform:
        whole_model(settings.waveform)
    if unknown := [name for name in settings.detectors or () if name not in detectors]:
        raise InputError(f"{unknown[0]:.40} is not among the detectors, {', '.join(detectors)}.")


def nearest_injection(scenario: Scenario, time: float) -> Injection | None:
    """The one that a candidate at this GPS time stands for, if any."""
    source = min(scenario.injections, key=lambda injection: abs(injection.time - time), default=None)
    return source if source and abs(source.time - time) < SAME_EVENT else None


def _load() -> None:
    dominant.compile_all()
    cosmology.redshift(1.0)
    harmonic.compile_all()


@cache
def start_loading() -> Future[None]:
    """Compile or load the kernels and the cosmology in the background, once for each process."""
    return ThreadPoolExecutor(1, "chirp-explorer-warm-up").submit(_load)


def _gives_up(weighted: Weighted, samples: int) -> bool:
    trials, dimension = weighted.points.shape
    return trials > _TRIALS_A_SAMPLE_AND_DIMENSION * dimension * (samples + _SPARE_SAMPLES)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A candidate, with the conditioned data that hold it."""

    result: SearchResult
    data: Conditioned
    candidate: Candidate
    workers: Workers

    @property
    def _lowest_frequency(self) -> float:
        """Of the likelihood, in Hz, for a chirp that starts late. Otherwise zero."""
        return _ABOVE_LATE_START * (self.candidate.start_frequency_hz or 0.0)

    def _filled_in(self, settings: EstimateSettings) -> EstimateSettings:
        candidate = self.candidate
        healthy = tuple(name for name, measured in candidate.detectors.items() if not measured.vetoed)
        names = settings.detectors or healthy or tuple(candidate.detectors)
        check_settings(settings, list(candidate.detectors))
        search = self.result.scenario.search
        filled = settings.replace(
            waveform=whole_model(settings.waveform or search.waveform).name,
            detectors=tuple(name for name in candidate.detectors if name in names),
            chirp_mass=Prior.around(settings, candidate.chirp_mass).chirp_mass,
            sky_position_deg=settings.sky_position_deg or search.sky_position_deg,
            seed=self.result.scenario.seed if settings.seed is None else settings.seed,
        )
        return with_usual_priors(filled)

    def _rough_likelihood(self, settings: EstimateSettings) -> Extrinsic:
        """Of the model's dominant family, around the search's own template."""
        assert settings.waveform and settings.detectors
        candidate, data, names = self.candidate, self.data, settings.detectors
        anchor = int(np.argmax([candidate.detectors[name].snr for name in names]))
        time = candidate.detectors[names[anchor]].time - data.epoch
        if not (set(names) <= set(data.network.names) and 0 < time < data.duration):
            raise InputError("These data do not hold the candidate. Give the strain that was searched.")
        model = whole_model(settings.waveform)
        simple, order = (model.dominant, max(model.orders)) if isinstance(model, HarmonicModel) else (model, 2)
        searched = family(self.result.scenario.search.waveform)
        around = (searched, candidate.binary, time)
        excerpt = Excerpt.around(data, self.result.gates, names, *around, self._lowest_frequency, order)
        prior = Prior.around(settings, candidate.chirp_mass, simple.physics)
        prior.log_constant  # noqa: B018 - it refuses masses that the model does not have
        return rough_likelihood(Reference(excerpt, *around), simple, prior, anchor)

    def _direction(self, settings: EstimateSettings) -> Real | None:
        host = settings.sky_position_deg
        return direction_from_sky(radians(host[0]), radians(host[1]), self.candidate.time) if host else None

    def _set_up(
        self, rough: Extrinsic, settings: EstimateSettings, stage_samples: int, rng: np.random.Generator
    ) -> Generator[float, None, Setup]:
        model = whole_model(settings.waveform or "")
        scouting = set_up(rough, self._direction(settings), self.workers, rng)
        if not isinstance(model, HarmonicModel):
            return (yield from scouting)
        aligned = yield from relay(scouting, always(0.0))
        return (yield from anneal(aligned, model, stage_samples, self.workers, rng))

    def _bayes_factor(
        self, settings: EstimateSettings, rng: np.random.Generator
    ) -> Generator[float, None, tuple[BayesFactor, bool]]:
        """Against noise, from a short run; and whether that converged."""
        setup = yield from self._set_up(self._rough_likelihood(settings), settings, _RIVAL_STAGE_SAMPLES, rng)
        for weighted in sample(setup.extrinsic, setup.sky, setup.proposal, self.workers, rng):
            enough = effective_count(weighted.log_weights) >= _RIVAL_SAMPLES
            if enough or _gives_up(weighted, _RIVAL_SAMPLES):
                break
            yield 1.0
        return against_noise(setup.extrinsic, weighted), enough and setup.settled

    def _injected(self, estimate: Estimate) -> dict[str, float] | None:
        scenario = self.result.scenario
        if (source := nearest_injection(scenario, self.candidate.time)) is None:
            return None
        return injected_values(source, arrival(source, scenario.network()).distance_mpc, estimate.samples)

    def _late_start_notes(self) -> list[str]:
        lowest = self._lowest_frequency
        return [f"As the chirp starts late, only what lies above {lowest:.0f} Hz is used."] if lowest else []

    def estimate(
        self, settings: EstimateSettings, is_final: bool = True
    ) -> Generator[EstimateProgress, None, Estimate]:
        """Yields progress. Unless it ``is_final``, a fuller model follows, so what it leaves out is not tested."""
        loading = start_loading()
        while wait([loading], 0.25).not_done:
            self.workers.check()
            yield EstimateProgress("Compiling the estimate's kernels, first run only", 0.0)
        loading.result()

        began = perf_counter()
        settings = self._filled_in(settings)
        simpler = rivals(settings)
        sampled = 1 - _RIVAL_SHARE * len(simpler)
        rng = np.random.default_rng(settings.seed)
        rough = self._rough_likelihood(settings)
        setup = yield from relay(
            self._set_up(rough, settings, _STAGE_SAMPLES, rng),
            lambda done: EstimateProgress(f"Finding the peak with {settings.waveform}", _SETTING_UP_SHARE * done),
        )

        injected = None
        for weighted in sample(setup.extrinsic, setup.sky, setup.proposal, self.workers, rng):
            resampled = resample(weighted, self.data.epoch, rng, setup.extrinsic.prior.physics)
            seconds = perf_counter() - began
            estimate = Estimate(resampled.samples, resampled.effective, seconds, settings, self.candidate, None, setup)
            injected = injected or self._injected(estimate)
            estimate = replace(estimate, injected=injected)
            done = resampled.effective / settings.samples
            if done >= 1 or _gives_up(weighted, settings.samples):
                break
            stage = f"Sampling with {settings.waveform} ({resampled.effective:.0f} effective samples)"
            yield EstimateProgress(stage, _SETTING_UP_SHARE + (sampled - _SETTING_UP_SHARE) * done, estimate)

        factors = {"noise": against_noise(setup.extrinsic, weighted)}
        doubts = []
        for number, (part, rival) in enumerate(simpler.items()):
            words = part.replace("_", " ")
            step = EstimateProgress(f"Weighing {words}", sampled + _RIVAL_SHARE * number, estimate)
            try:
                without, converged = yield from relay(self._bayes_factor(rival, rng), always(step))
            except InputError as error:
                doubts.append(f"There is no Bayes factor for {words}, as the run without that part failed. {error}")
                continue
            factors[part] = factors["noise"].over(without)
            if not converged:
                doubts.append(f"The Bayes factor for {words} may be too high: the run without it has not converged.")

        samples = with_remnant(estimate.samples, setup.extrinsic.likelihood.model)
        estimate = replace(estimate, samples=samples, converged=done >= 1 and setup.settled, bayes_factors=factors)
        estimate = replace(estimate, injected=self._injected(estimate))
        misfit = diagnostics.family_warnings(rough, setup, self.workers, rng)
        estimate = replace(estimate, warnings=tuple(diagnostics.warnings_of(estimate, resampled, misfit)))
        omitted = omissions.weigh(estimate, weighted, rng) if is_final and not misfit else omissions.Omitted()
        return replace(
            estimate,
            warnings=(*estimate.warnings, *omitted.warnings, *doubts),
            notes=(*diagnostics.notes_of(estimate), *omitted.notes, *self._late_start_notes()),
            estimate_seconds=perf_counter() - began,
        )
