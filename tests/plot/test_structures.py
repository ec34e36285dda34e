"""Plots of rigid modes, of the lowest modes, and of beads without mass."""

import numpy as np
import pytest

import slowfold as sf
from named_models import PAIR
from plot.drawings import assert_true, legend_texts, lines, new_axes
from slowfold import plot

FREE = sf.Network.chain(5, 0, 1, mass=0, rigid=1)
# The higher a bead's frequency, the more slowly it decays.
RINGING = sf.Network({0: [1, 4, 9], 1: [1, 1, 1]}, [0.3, 0.2, 0.1])
ELEMENT = sf.Network([1, 0], [0.5, 2], mass=[1, 0], coupling=[[1, -1], [-1, 1]])


def free_rate(mode, k, beads=5):
    return -4 * k * np.sin(mode * np.pi / (2 * beads)) ** 2


@pytest.mark.parametrize("order", [None, "lowest"])
def test_a_count_passes_over_the_rigid_modes(order):
    ax = plot.spectrum(FREE, (0, 1), ax=new_axes(), count=2, order=order)
    assert legend_texts(ax) == [f"{order or 'slowest'}{n}" for n in (1, 2)]
    assert ax.get_legend().get_title().get_text() == "2 of 4 internal"
    for mode, name in enumerate(legend_texts(ax), 1):
        assert_true(lines(ax)[name], lambda k, m=mode: free_rate(m, k))
    with pytest.raises(ValueError, match="count must be between 1 and 4"):
        plot.locus(FREE, count=5)


def test_an_unstable_mode_comes_before_the_rigid_one_and_is_still_drawn():
    model = sf.Network({0: [0, -1, 2], 1: [0, -1, 1]}, 1, mass=0, rigid=1)
    ax = plot.spectrum(model, (0, 1), ax=new_axes(), count=2)
    assert_true(lines(ax)["slowest1"], lambda k: 1 + k)
    assert_true(lines(ax)["slowest2"], lambda k: -2 - k)


def test_a_rigid_modes_round_off_has_no_damping_and_sets_no_scale():
    model = sf.Network({0: [-1e-17, 1], 1: [0, 1]}, 1, mass=0, rigid=1)
    assert plot.spectrum(model, (0, 1), ax=new_axes()).get_yscale() == "linear"
    drawn = lines(plot.spectrum(model, (0, 1), ax=new_axes(), part="damping"))
    ratios = [np.unique(drawn[name].get_ydata()) for name in model.branches]
    np.testing.assert_array_equal(ratios, [[np.nan], [1]])


def test_a_free_structure_is_not_shaded_for_having_no_springs_at_zero():
    bonds = np.random.default_rng(1).normal(size=(32, 33))
    structure = sf.Network(
        0, np.eye(33) + np.eye(33, k=1) / 9, coupling=bonds.T @ bonds, mass=0, rigid=1
    )
    assert structure.stable_ranges((0, 1))[0][0] > 0
    assert not plot.spectrum(structure, (0, 1), ax=new_axes(), count=1).patches


def test_the_shapes_of_a_free_chain_start_with_its_first_cosine():
    ax = plot.modes(FREE, 1, ax=new_axes(), count=9)
    assert len(legend_texts(ax)) == 4
    beads, shape = lines(ax)[legend_texts(ax)[0]].get_data()
    cosine = np.cos(np.pi * (beads - 0.5) / 5)
    np.testing.assert_allclose(shape, cosine / cosine[0], rtol=0, atol=1e-12)


def test_a_free_chain_is_reduced_to_its_slowest_internal_mode():
    band = lines(plot.spectrum(FREE, (1, 2), ax=new_axes(), keep="x1"))["kept, where valid"]
    drift = lines(plot.coefficients(FREE, "x1", (1, 2), ax=new_axes(), field="drift"))[r"$\alpha$"]
    for line in (band, drift):
        assert_true(line, lambda k: free_rate(1, k))


@pytest.mark.parametrize("name", ["Dynamics", "Reduction"])
def test_the_power_spectrum_of_internal_motion(name):
    three = sf.Network.chain(3, 0, 1, mass=0, rigid=1)
    system = three.dynamics(1) if name == "Dynamics" else three.reduce(1, "x1")
    line = plot.power_spectra(system, ax=new_axes()).lines[0]
    assert_true(line, lambda w: 1 / (1 + w**2) + 1 / 3 / (9 + w**2))
    assert line.get_xdata()[[0, -1]] == pytest.approx([1 / 30, 90], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("options", "name", "well", "friction"),
    [
        ({}, "slowest1", 9, 0.1),
        ({"order": "lowest"}, "lowest1", 1, 0.3),
        ({"keep": "x1,v1", "modes": "lowest"}, "lowest1", 1, 0.3),
    ],
)
def test_the_lowest_modes_are_not_the_slowest(options, name, well, friction):
    ax = plot.spectrum(RINGING, (0, 1), ax=new_axes(), part="damping", count=1, **options)
    (line,) = (x for x in ax.lines if x.get_linestyle() == "--" and len(x.get_xdata()))
    assert legend_texts(ax)[0] == name
    assert_true(line, lambda k: friction / 2 / np.sqrt(well + k))


def test_the_other_plots_take_the_lowest_modes():
    ax = plot.modes(RINGING, 0, ax=new_axes(), count=1, order="lowest")
    assert lines(ax)[legend_texts(ax)[0]].get_ydata().tolist() == [1, 0, 0]
    ax = plot.locus(RINGING, (0, 1), ax=new_axes(), count=2, order="lowest")
    assert (lines(ax)["lowest1"].get_xdata() == -0.15).all()
    ax = plot.coefficients(RINGING, "x1,v1", (0, 1), ax=new_axes(), field="drift", modes="lowest")
    assert_true(lines(ax)[r"$\Omega^2$"], lambda k: 1 + k)


def test_the_lowest_few_leave_out_the_critical_points_of_the_rest():
    for count, is_ringed in ((1, False), (2, True)):
        ax = plot.spectrum(PAIR, ax=new_axes(), count=count, order="lowest")
        assert ("critical point" in legend_texts(ax)) == is_ringed


@pytest.mark.parametrize(
    "draw", [plot.spectrum, plot.locus, lambda *x, **y: plot.modes(*x, 1, **y)]
)
def test_an_unknown_order_is_refused(draw):
    with pytest.raises(ValueError, match="order must be 'slowest' or 'lowest'"):
        draw(PAIR, order="fastest")


def test_a_bead_without_mass_has_its_place_in_a_shape():
    """The second bead follows the first: 2λ x2 = k (x1 - x2)."""
    ax = plot.modes(ELEMENT, 3, ax=new_axes(), count=1, order="lowest")
    beads, shape = lines(ax)[legend_texts(ax)[0]].get_data()
    rate = ELEMENT.eigenvalues(3, order="lowest")[0]
    assert (beads.tolist(), rate.imag) == ([1, 2], 0)
    assert shape[1] / shape[0] == pytest.approx(3 / (3 + 2 * rate.real), rel=1e-12, abs=0)
