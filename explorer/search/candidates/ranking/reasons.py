"""The reason for each grade, in words. A sentence claims only what the numbers in it bear out."""

from dataclasses import dataclass

import numpy as np

from explorer.search.candidates import veto
from explorer.search.candidates.events import Event

LOUD = 6.8
"""An SNR in one detector that Gaussian noise seldom gives, so that it is a chirp or a glitch."""
_QUIET = 5.0
"""Noise gives a detector up to about this SNR at the time and template of another's event."""
_DETECTABLE = 6.0
"""Detectors that a typical direction would give less than this SNR cannot be counted on."""
_LESS_SENSITIVE = 0.8
"""They are called insensitive only if together they also have under this part of the loudest one's sensitivity."""
_MOSTLY_MISSED = 0.5
"""A detector missed a chirp if gates and gaps leave it less than this part of what they leave the loudest."""
_LOUD_NETWORK = 10.0
"""An L that noise alone hardly ever gives."""


@dataclass(frozen=True)
class Reasons:
    """What can be said of one event. ``confirmed`` means that the other detectors add much to the best one's odds."""

    event: Event
    confirmed: bool

    @property
    def _names(self) -> list[str]:
        """The fit's detectors, loudest first."""
        return sorted(self.event.fit.stretch.network.names, key=lambda name: -self._snr(name))

    def _snr(self, name: str) -> float:
        return self.event.measurements[name].snr

    def _listed(self, names: list[str]) -> str:
        return ", ".join(f"{name} {self._snr(name):.1f}" for name in names)

    def _chi2_failures(self, names: list[str]) -> str:
        tested = [self.event.measurements[name] for name in names]
        numbers = "; ".join(f"{measured.chi2:.1f} against a limit of {measured.chi2_limit:.1f}" for measured in tested)
        return f"{' and '.join(names)} fail{'s' * (len(names) == 1)} the χ² test ({numbers})"

    @property
    def _vetoed(self) -> list[str]:
        """The detectors without which the event was found again."""
        return [name for name in self.event.measurements if name not in self._names]

    def _sentence(self, text: str) -> str:
        """With the detectors that are left out, which the text does not count."""
        if not self._vetoed:
            return text
        return f"{text} {self._chi2_failures(self._vetoed)}, and {'is' if len(self._vetoed) == 1 else 'are'} left out."

    @property
    def _others_are_quiet(self) -> bool:
        return all(self._snr(name) < _QUIET for name in self._names[1:])

    def _others(self) -> str:
        """What the detectors other than the loudest say, when they do not settle the matter."""
        loudest, *others = self._names
        listed = self._listed(others)
        if not others:
            return "no other detector passes the veto" if self._vetoed else "no other detector had usable data"
        if self.confirmed:
            return f"the others ({listed}) support it, but not enough"
        if not self._others_are_quiet:
            return f"the others ({listed}) add little to the odds of one source in them all"
        coverage = self.event.coverage
        sigma = dict(zip(self.event.fit.stretch.network.names, self.event.fit.sigma.tolist(), strict=True))
        if missed := [name for name in others if coverage[name] < _MOSTLY_MISSED * coverage[loudest]]:
            lost = " and ".join(f"{100 * (1 - coverage[name]):.0f} % of it in {name}" for name in missed)
            return f"gates or gaps took {lost}, and the others ({listed}) do not confirm it"
        typical = self._snr(loudest) * np.linalg.norm([sigma[name] for name in others]) / (sigma[loudest] or np.inf)
        if typical < min(_DETECTABLE, _LESS_SENSITIVE * self._snr(loudest)):
            return f"the others ({listed}) were not sensitive enough, as a typical direction gives them {typical:.1f}"
        return f"the others ({listed}) do not confirm it, though from some directions they would miss it"

    def fails_veto(self) -> str:
        failures = self._chi2_failures(list(self.event.failing))
        return self._sentence(f"It does not build up across the band as the best template does: {failures}.")

    def confident(self) -> str:
        snrs = self._listed(self._names)
        return self._sentence(f"The detectors agree on one source in time, phase and loudness (SNR {snrs}).")

    def burst(self) -> str:
        loudest, *others = self._names
        rest = self._others() if not others or not self._others_are_quiet else "no other detector confirms it"
        snr = self._snr(loudest)
        return self._sentence(f"A short burst fits {loudest} (SNR {snr:.1f}) better than the template, and {rest}.")

    def contradicted(self) -> str:
        loudest, *others = names = self._names
        if self._others_are_quiet:
            louder = f"such a source would be louder elsewhere ({self._listed(others)})"
            return self._sentence(f"{loudest} has SNR {self._snr(loudest):.1f}, and {louder}.")
        snrs = self._listed(names)
        return self._sentence(f"The detectors (SNR {snrs}) together make one source less likely than the best alone.")

    def one_detector(self) -> str:
        loudest = self._names[0]
        kind = "chirp" if veto.is_misfit(self.event.measurements[loudest]) else "clean chirp"  # the veto may be off
        chirp = f"A {kind} of SNR {self._snr(loudest):.1f} in {loudest}"
        return self._sentence(f"{chirp}; {self._others()}. A rare glitch cannot be ruled out.")

    def marginal(self) -> str:
        loudest, *_ = names = self._names
        snr = self._snr(loudest)
        if self.confirmed:
            doubt = "noise does as well too often"
            if self.event.fit.snr >= _LOUD_NETWORK:
                doubt = "χ², glitches, or unusual masses, spins or direction bring down the odds of a source"
            return self._sentence(f"The detectors agree (SNR {self._listed(names)}), but {doubt}.")
        alone = "which noise often gives" if snr < LOUD else "but the odds of a chirp in that detector alone are low"
        return self._sentence(f"{loudest} has SNR {snr:.1f}, {alone}; {self._others()}.")
