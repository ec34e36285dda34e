"""What is drawn is true between its points, whatever the settings, and nothing is left out."""

import matplotlib as mpl
import numpy as np
import pytest
from cycler import cycler

import slowfold as sf
from named_models import PAIR
from plot.drawings import IN_WATER, LEVITATED, NEAR_MISS, SHARP, assert_true, lines, look, new_axes
from slowfold import plot

T = np.linspace(0, 10, 11)


def density_of_x1(pair, k, w):
    """From the two beads' response functions."""
    first, second = (
        o**2 + k - w**2 + 1j * g * w for o, g in zip(pair.omega, pair.gamma, strict=True)
    )
    forcing = pair.gamma[0] * abs(second) ** 2 + pair.gamma[1] * k**2
    return 2 * forcing / (pair.beta * pair.mass * abs(first * second - k**2) ** 2)


@pytest.mark.parametrize(
    ("pair", "k"), [(SHARP, 1e10), (SHARP, 1e7), (LEVITATED, 1e5), (IN_WATER, 4e9), (PAIR, 0.05)]
)
def test_power_spectra_are_true_on_the_flanks_of_sharp_peaks(pair, k):
    reduced = pair.reduce(k, "x1,v1", noise="position")
    drawn = lines(plot.power_spectra(reduced, ax=new_axes()))
    assert_true(drawn["full"], lambda w: density_of_x1(pair, k, w))
    noise, stiffness, friction = reduced.diffusion[1, 1], reduced.omega_sq, reduced.friction
    assert_true(
        drawn["reduced"], lambda w: 2 * noise / abs(stiffness - w**2 + 1j * friction * w) ** 2
    )


@pytest.mark.parametrize("part", ["real", "imag"])
@pytest.mark.parametrize("pair", [PAIR, SHARP, LEVITATED, IN_WATER, NEAR_MISS])
def test_branches_are_true(pair, part):
    ax = plot.spectrum(pair, ax=new_axes(), part=part)
    named = {label.lstrip("_"): line for label, line in lines(ax).items()}
    columns = {named[name].get_color(): n for n, name in enumerate(pair.branches)}
    curves = [line for line in ax.lines if line.get_color() in columns]
    assert len(curves) >= 4
    for line in curves:
        column = columns[line.get_color()]
        assert_true(line, lambda k, n=column: getattr(pair.eigenvalues(k)[:, n], part))


@pytest.mark.parametrize("pair", [PAIR, SHARP, LEVITATED, IN_WATER, NEAR_MISS])
def test_coefficients_are_true(pair):
    drawn = lines(plot.coefficients(pair, "x1,v1", ax=new_axes(), continuation=True))
    for name, (i, j) in zip("abcd", np.ndindex(2, 2), strict=True):
        assert_true(
            drawn[f"${name}$"],
            lambda k, i=i, j=j: pair.reduce(k, "x1,v1", continuation=True).closure[:, i, j].real,
        )


def test_a_tiny_entry_is_not_taken_for_rounding_error():
    stiff = sf.Oscillators((0.1, 0.2), (1e8, 2e8))
    line = lines(plot.coefficients(stiff, "x1", (0, 0.1), ax=new_axes()))["$v_1/x_1$"]
    assert_true(line, lambda k: stiff.eigenvalues(k)[:, 0].real)


@pytest.mark.parametrize(("omega", "gamma"), [((0.3, 0.4), 1), ((6.9e4, 1.4e5), 2.25e6)])
def test_rounding_error_is_not_magnified(omega, gamma):
    drawn = lines(plot.coefficients(sf.Oscillators(omega, gamma), "x1,v1", ax=new_axes()))
    assert np.nanmax(abs(drawn["$b$"].get_ydata())) == 0


@pytest.mark.filterwarnings("ignore:.* radius of convergence")
def test_every_order_of_a_series_is_true_and_has_its_own_style():
    orders = [*range(1, 16), 60]
    drawn = lines(plot.series(PAIR, "x1,v1", ax=new_axes(), orders=orders))
    sums = [drawn[f"order {order}"] for order in orders]
    assert len({look(line) for line in sums}) == 16
    assert_true(sums[-1], lambda k: PAIR.series("x1,v1", 60)(k).closure[:, 0, 0])


def test_sixteen_errors_have_sixteen_styles():
    ax, reduced = new_axes(), PAIR.reduce(0.05, "x1")
    for start in range(16):
        plot.error(reduced, [0, 1], start, ax=ax)
    assert len({look(line) for line in ax.lines}) == 16


DRAWINGS = {
    "spectrum": lambda ax: plot.spectrum(PAIR, ax=ax),
    "coefficients": lambda ax: plot.coefficients(PAIR, "x1,v1", ax=ax),
    "series": lambda ax: plot.series(PAIR, "x1,v1", ax=ax),
    "locus": lambda ax: plot.locus(PAIR, ax=ax),
    "exceptional_points": lambda ax: plot.exceptional_points(PAIR, ax=ax),
    "modes": lambda ax: plot.modes(PAIR, 0.1, ax=ax),
    "map": lambda ax: plot.critical_map(
        omega1=0.3, omega2=[0.2, 0.4, 0.8], gamma1=[0.5, 1.4, 4], gamma2=1.3, keep="x1", ax=ax
    ),
    "paths": lambda ax: plot.paths(PAIR.reduce(0.05, "x1"), T, 1, rng=0, ax=ax),
    "power_spectra": lambda ax: plot.power_spectra(PAIR.reduce(0.05, "x1"), ax=ax),
    "error": lambda ax: plot.error(PAIR.reduce(0.05, "x1"), T, 1, ax=ax),
}
UNUSUAL = {
    "axes.prop_cycle": cycler(linestyle=[":", "-."], marker=["x", "s"], alpha=[0, 0.1]),
    "axes.xmargin": -0.2,
    "axes.ymargin": -0.2,
    "image.cmap": "gray",
    "legend.handlelength": 0,
    "legend.loc": "center",
    "legend.numpoints": 3,
    "lines.dash_capstyle": "projecting",
    "lines.dashed_pattern": [1, 0],
    "lines.dotted_pattern": [1, 0],
    "lines.linestyle": "none",
    "lines.linewidth": 0,
    "lines.marker": "o",
    "lines.markeredgecolor": "white",
    "lines.markeredgewidth": 0,
    "lines.markersize": 0,
    "markers.fillstyle": "left",
    "pcolor.shading": "nearest",
}


def pixels(draw):
    settings = dict(mpl.rcParams.copy())
    canvas = draw(new_axes(dpi=40)).figure.canvas
    canvas.draw()
    assert dict(mpl.rcParams.copy()) == settings
    return np.array(canvas.buffer_rgba())


@pytest.mark.parametrize("name", DRAWINGS)
def test_settings_that_would_change_the_meaning_change_nothing(name):
    with mpl.rc_context({"axes.xmargin": 0, "axes.ymargin": 0}):
        usual = pixels(DRAWINGS[name])
    with mpl.rc_context(UNUSUAL):
        np.testing.assert_array_equal(pixels(DRAWINGS[name]), usual)


def test_rings_show_on_a_dark_background():
    with mpl.rc_context({"axes.facecolor": "black"}):
        assert lines(plot.spectrum(PAIR, ax=new_axes()))["critical point"].get_color() == "white"
