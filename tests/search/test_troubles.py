"""A few of the benchmark's precessing signals, among drifts, gaps, gates and late starts."""

import pytest

from tests import troubles

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "seed",
    [
        12,  # so much precession that the second detector bears the chirp out only with its harmonics
        17,  # a loud merger in the taper of a gate
        19,  # the second detector's data end before a merger
        20,
    ],
)
def test_loud_signals_in_troubled_strain_are_confident_at_their_true_snr(seed, shared_data):
    outcomes, others = troubles.searched(seed, 9, real=seed % 2)
    assert len(outcomes) >= 7 and not others
    assert [(source.time, fault) for source, _, fault in outcomes if fault] == []
