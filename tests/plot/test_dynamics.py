"""The plots of a reduction beside the full model."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import slowfold as sf
from named_models import PAIR
from slowfold.plot import error, paths, power_spectra

REDUCED = PAIR.reduce(0.05, "x2,v2", noise="velocity")
T = np.linspace(0, 10, 21)


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


def test_paths_draws_samples_means_and_bands(ax):
    start = [1, 0, 2, -1]
    assert paths(REDUCED, T, start, variable="v2", paths=4, rng=0, ax=ax) is ax
    assert len(ax.lines) == 2 * (4 + 1)
    full, reduced = PAIR.dynamics(0.05).moments(T, start), REDUCED.dynamics().moments(T, [2, -1])
    np.testing.assert_array_equal(curves(ax)["full"][1], full.mean[:, 3])
    np.testing.assert_array_equal(curves(ax)["reduced"][1], reduced.mean[:, 1])
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(
        max(full.mean[:, 3] + np.sqrt(full.covariance[:, 3, 3])), rel=1e-15, abs=0
    )


def test_power_spectra_draws_both_densities(ax):
    assert power_spectra(REDUCED, ax=ax) is ax
    frequency, density = curves(ax)["full"]
    np.testing.assert_array_equal(density, PAIR.dynamics(0.05).spectrum(frequency)[:, 2, 2].real)
    expected = REDUCED.dynamics().spectrum(frequency)[:, 0, 0].real
    np.testing.assert_array_equal(curves(ax)["reduced"][1], expected)


def test_the_default_frequencies_resolve_a_sharp_resonance(ax):
    pair = sf.Oscillators(omega=(1, 2), gamma=(1e-4, 2e-4))
    power_spectra(pair.reduce(0, "x1,v1"), ax=ax)
    assert curves(ax)["full"][1].max() == pytest.approx(2 / 1e-4, rel=1e-3, abs=0)


def test_errors_can_share_axes(ax):
    error(REDUCED, T, [1, 0], label="inertial", ax=ax)
    assert error(PAIR.reduce(0.05, "x1"), T, 1, ax=ax) is ax
    np.testing.assert_array_equal(curves(ax)["inertial"][1], REDUCED.error(T, [1, 0]))
    assert len({line.get_color() for line in ax.lines}) == 2
