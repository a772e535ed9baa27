import numpy as np
import pytest
from scipy import stats

from explorer.physics import statistics


@pytest.mark.parametrize("dof", [2, 4])
def test_densities_are_the_chi_squared_laws(dof):
    power = np.linspace(0.1, 90, 50)
    np.testing.assert_allclose(statistics.density(power, dof), stats.chi2.pdf(power, dof), rtol=1e-6)
    np.testing.assert_allclose(statistics.density(power, dof, 5.0), stats.ncx2.pdf(power, dof, 25), rtol=1e-6)


def test_threshold_depends_on_the_degrees_of_freedom():
    assert [statistics.threshold(1, dof, 9140 / 2) for dof in (2, 4)] == pytest.approx([8.25, 8.68], abs=0.01)


def test_coincidence_curve_agrees_with_random_draws():
    snrs = np.array([4.0, 3.0, 1.0])
    noise = np.random.default_rng(0).normal(size=(200_000, 3, 2)) @ [1, 1j]
    level = np.linspace(0.05, 10.5, 200)[45]
    false_alarm, detection = (curve[45] for curve in statistics.roc_curves(snrs, 4)["coincident"])
    assert np.mean(np.sum(np.abs(noise) > level, axis=1) >= 2) == pytest.approx(false_alarm, rel=0.1)
    assert np.mean(np.sum(np.abs(noise + snrs) > level, axis=1) >= 2) == pytest.approx(detection, abs=0.005)
