"""An injection check, in words."""

from explorer.plots.wording.numbers import Table, number
from explorer.studies.checking import Check, Verdict


def verdict_table(check: Check) -> Table:
    rows = [
        [str(v.number), f"{v.time:.3f}", number(v.expected_snr, ".1f"), number(v.recovered_snr, ".1f"), v.verdict]
        for v in check.verdicts
    ]
    return ["#", "GPS time", "Expected SNR", "Measured SNR", "Verdict"], rows


def measurement_table(verdict: Verdict) -> Table:
    def within(value: float | None, error: float | None, digits: int) -> str:
        return "too weak" if value is None else f"{value:+.{digits}f} ± {error:.{digits}f}"

    rows = [
        [name, f"{d.expected_snr:.1f}", f"{d.recovered_snr:.1f} ± 1", f"{d.expected_time:.4f}",
         within(d.time_offset_ms, d.time_error_ms, 2), within(d.phase_offset_deg, d.phase_error_deg, 0)]
        for name, d in verdict.detectors.items()
    ]  # fmt: skip
    return ["", "Expected SNR", "Measured SNR", "Expected GPS time", "Time off (ms)", "Phase off (°)"], rows


def check_line(check: Check) -> str:
    faulty = sum(not verdict.ok for verdict in check.verdicts)
    quiet = sum(verdict.verdict.startswith("Too quiet") for verdict in check.verdicts)
    count = len(check.verdicts)
    return (
        f"Injections: {count:,}. Match the table: {count - faulty - quiet:,}. Do not: {faulty:,}. Too quiet to "
        f"judge: {quiet:,}."
    )
