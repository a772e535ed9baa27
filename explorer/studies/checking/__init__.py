"""Checking that strain holds the injections that a table lists."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from explorer.data.conditioning import Conditioned
from explorer.data.injection_table import InjectionTable, Listed
from explorer.data.strain import Strain, true_runs
from explorer.errors import InputError
from explorer.limits import MAX_DURATION
from explorer.physics.waveforms.inspiral import newtonian_wave
from explorer.scenario import Scenario
from explorer.studies.analysis import prepare
from explorer.studies.checking.expectation import Spans, duration, expect
from explorer.studies.checking.faults import Evidence, diagnose
from explorer.studies.checking.verdicts import Verdict, judge, not_checked
from explorer.version import VERSION

__all__ = ["Check", "Verdict", "check_injections"]

FORMAT = 1
_HIGHEST_USUAL_START = 50.0
"""Hz. Injection codes start waveforms up to here on purpose, so that is no fault unless the table says otherwise."""
_MODELS_TRIED = ("taylorf2", "newtonian", "IMRPhenomXAS")


@dataclass(eq=False)
class Check:
    """A table against strain: the ``verdicts``, in the table's order, and the ``notes`` on how both were read."""

    table: InjectionTable
    data: Conditioned
    in_file: list[Spans]
    notes: list[str]
    verdicts: list[Verdict] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return all(verdict.ok for verdict in self.verdicts)

    def evidence(self, row: Listed) -> Evidence:
        return Evidence(row.injection, self.data.network, expect(row, self.data, self.in_file))

    def evidence_of(self, verdict: Verdict) -> Evidence:
        """The correlations on which a verdict rests."""
        row = self.table.rows[verdict.number - 1]
        return self.evidence(replace(row, f_lower=verdict.f_lower or row.f_lower))

    def _overlaps(self, row: Listed) -> bool:
        end = row.injection.time - self.data.epoch
        return end > -1 and end - min(duration(row, self.data.network.f_low), MAX_DURATION) < self.data.duration

    def judge(self, number: int, row: Listed) -> Verdict:
        time, start = row.injection.time, self.data.epoch
        if not self._overlaps(row):
            text = f"outside the data, which run from GPS {start} to {start + self.data.duration:.0f}"
            return not_checked(number, time, "outside", text)
        if duration(row, 0.9 * self.data.network.f_low) > 4000:
            return not_checked(number, time, "unchecked", "not checked: it lasts over 4000 s in band. Raise f_low")
        try:
            return self._weigh(number, row)
        except InputError as error:
            return not_checked(number, time, "unchecked", f"not checked: {error}")

    def _weigh(self, number: int, row: Listed) -> Verdict:
        evidence = self.evidence(row)
        faults = diagnose(evidence)
        if faults and not row.f_lower and (before := faults[0].starts or 0) > 0:
            frequency = 1.1 * float(newtonian_wave(row.injection.binary.chirp_time, np.array(before))[0])
            if frequency < _HIGHEST_USUAL_START:
                verdict = self._weigh(number, replace(row, f_lower=frequency))
                note = (
                    f"The table gives no f_lower, and the chirp begins below {frequency:.0f} Hz; it is "
                    "checked from there."
                )
                return replace(verdict, notes=(*verdict.notes, note), f_lower=frequency)
        return judge(number, evidence, faults, self.data.epoch)

    def _fits(self) -> Iterator[tuple[float, str]]:
        """How well each model fits the first rows that name none."""
        unnamed = [row for row in self.table.rows if not row.names_waveform and self._overlaps(row)][:8]
        for model in _MODELS_TRIED if unnamed else ():
            verdicts = [self.judge(0, replace(row, injection=row.injection.replace(waveform=model))) for row in unnamed]
            yield sum((verdict.recovered_snr or 0) ** 2 for verdict in verdicts), model

    def name_waveforms(self, waveform: str | None) -> None:
        """Give a model to the rows that name none: this one, or else the one that fits best."""
        if waveform is None and (fits := list(self._fits())):
            waveform = max(fits)[1]
            self.notes.append(
                f"The table names no waveform. Of {', '.join(_MODELS_TRIED)}, {waveform} fits best and is used."
            )
        if waveform is not None:
            rows = [
                row if row.names_waveform else replace(row, injection=row.injection.replace(waveform=waveform))
                for row in self.table.rows
            ]
            self.table = replace(self.table, rows=tuple(rows))

    def summary(self) -> dict[str, Any]:
        """The document that ``check --json`` prints."""
        return {
            "format": FORMAT,
            "kind": "injection check",
            "version": VERSION,
            "ok": self.ok,
            "table": self.table.name,
            "strain_files": self.data.sources,
            "columns": dict(self.table.readings),
            "warnings": self.table.warnings,
            "notes": self.notes,
            "injections": [asdict(verdict) for verdict in self.verdicts],
        }


def check_injections(
    table: InjectionTable,
    strains: Sequence[Strain],
    scenario: Scenario | None = None,
    *,
    waveform: str | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Check:
    """Judge every row of a table. ``scenario`` may give the band, noise curves and custom detectors.

    ``waveform`` is the model of rows that name none.
    """
    scenario, data = prepare(scenario or Scenario.from_dict({"detectors": ["H1"]}), strains)
    by_name = {strain.detector: strain for strain in strains}
    in_file = [
        tuple(
            (s.start - data.epoch + first / s.sample_rate, s.start - data.epoch + stop / s.sample_rate)
            for first, stop in true_runs(np.isfinite(s.samples))
        )
        for s in (by_name[name] for name in data.network.names)
    ]
    check = Check(table, data, in_file, list(data.notes))
    check.name_waveforms(waveform)
    for number, row in enumerate(check.table.rows, 1):
        check.verdicts.append(check.judge(number, row))
        if progress:
            progress("Checking injections", number / len(table.rows))
    return check
