"""The damping ratio on the spectrum."""

import numpy as np
import pytest

import slowfold as sf
from named_models import PAIR
from plot.drawings import assert_true, lines, new_axes
from slowfold import plot


def curves(ax, name):
    """The solid and the dashed lines of a branch."""
    colour = lines(ax)[name].get_color()
    return [line for line in ax.lines if line.get_color() == colour]


@pytest.mark.parametrize(("omega", "gamma"), [(0.3, 1), (6e5, 6)])
def test_identical_beads_have_their_closed_form(omega, gamma):
    """They move in step at the well's frequency, and against each other with the spring's too."""
    ax = plot.spectrum(
        sf.Oscillators(omega, gamma), (0, 9 * omega**2), ax=new_axes(), part="damping"
    )
    assert "damping ratio" in ax.get_ylabel()
    for name, springs in (("slow1", 0), ("slow2", 2)):
        for line in curves(ax, name):
            assert_true(
                line, lambda k, n=springs: np.minimum(gamma / 2 / (omega**2 + n * k) ** 0.5, 1)
            )
    assert np.nanmin(curves(ax, "slow2")[-1].get_ydata()) == pytest.approx(
        gamma / 2 / omega / 19**0.5, rel=1e-14, abs=0
    )


def test_a_fold_is_ringed_at_critical_damping():
    rings = lines(plot.spectrum(PAIR, ax=new_axes(), part="damping"))["critical point"]
    assert rings.get_xydata().tolist() == [[PAIR.critical_coupling(), 1]]


@pytest.mark.parametrize("stop", [2, 2.1])
def test_an_eigenvalue_through_zero_leaves_a_gap(stop):
    buckling = sf.Network({0: -1, 1: 1}, 1, mass=0)
    ax = plot.spectrum(buckling, (0, stop), ax=new_axes(), part="damping")
    k, ratio = lines(ax)[buckling.branches[0]].get_data()
    drawn = np.isfinite(ratio)
    np.testing.assert_array_equal(ratio[drawn], np.sign(k - 1)[drawn])
    assert not np.nan_to_num(np.diff(ratio)).any()
    assert abs(k[~drawn] - 1).max() < 1e-9


def test_an_eigenvalue_that_stays_zero_has_no_ratio():
    ax = plot.spectrum(
        sf.Network.chain(2, 0, 1, mass=0), (1, 2), ax=new_axes(), part="damping", count=1
    )
    assert np.isnan(lines(ax)["slowest1"].get_ydata()).all()


def test_the_kept_band_has_the_same_gap():
    two = sf.Network({0: [-1, 9], 1: [1, 0]}, 1, mass=0)
    ax = plot.spectrum(two, (0, 2.1), ax=new_axes(), part="damping", keep="x1")
    ratio = lines(ax)["kept, where valid"].get_ydata()
    assert (np.nanmin(ratio), np.nanmax(ratio)) == (-1, 1)
    assert not np.nan_to_num(np.diff(ratio)).any()


def test_branches_take_turns_at_dashes_only_while_they_lie_on_each_other():
    """Every mode has one ratio at k = 0, and only conjugates share one at the end."""
    ax = plot.spectrum(
        sf.Network.chain(3, 1, 0.02), (0, 1), ax=new_axes(), part="damping", xscale="log"
    )
    last = [x for x in ax.lines if len(x.get_xdata()) > 2 and np.isfinite(x.get_ydata()[-1])]
    duties = [dash / (dash + gap) for dash, gap in (x._unscaled_dash_pattern[1] for x in last)]
    assert duties == [3.5 / 9] * 6
