"""A few of the benchmark's precessing signals, among drifts, gaps, gates and late starts."""

import numpy as np
import pytest

from tests import drifting, troubles

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "seed",
    [
        12,  # so much precession that the second detector bears the chirp out only with its harmonics
        17,  # a loud merger in the taper of a gate
        19,  # the second detector's data end before a merger; and an abrupt start looks like a very heavy chirp
        20,
    ],
)
def test_loud_signals_in_troubled_strain_are_confident_at_their_true_snr(seed, shared_data):
    outcomes, others = troubles.searched(seed, 9, real=seed % 2)
    assert len(outcomes) >= 7 and not others
    assert [(source.time, fault) for source, _, fault in outcomes if fault] == []


def test_the_truth_counts_what_a_gates_taper_holds_and_not_what_a_gap_does():
    chirp = drifting.chirp(55, 20, 32)
    spectrum = np.fft.rfftfreq(len(chirp), 1 / drifting.RATE), drifting.design_psd(32)

    def recorded(**trouble):
        return troubles.Detector("H1", 0 * chirp, spectrum, **trouble).recorded_snr(chirp)

    whole, _ = drifting.true_snrs(chirp, chirp, drifting.STEADY)
    assert recorded() == pytest.approx(whole, rel=0.01)
    assert recorded(gates=[(20.08, 21)]) == pytest.approx(whole, rel=0.02)
    assert recorded(gaps=[(17, 20.5)]) < 0.002 * whole
