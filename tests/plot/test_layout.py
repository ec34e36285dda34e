"""Ranges, scales, panels, ticks and legends: whether a picture can be read."""

from itertools import pairwise

import numpy as np
import pytest

import slowfold as sf
from named_models import PAIR
from plot.drawings import EIGHT, IN_WATER, LEVITATED, legend_texts, lines, look, new_axes
from slowfold import plot
from slowfold._cli import main


def test_the_default_range_shows_a_near_collision():
    ax = plot.spectrum(LEVITATED, ax=new_axes())
    turn = LEVITATED.omega[0] * np.ptp(LEVITATED.gamma) / 2
    assert not LEVITATED.critical_points()
    assert (ax.get_xscale(), ax.get_xlim()[0]) == ("linear", 0)
    assert 1.5 * turn < ax.get_xlim()[1] < 5 * turn


def test_a_narrow_band_of_frequencies_fills_the_axes():
    ax = plot.spectrum(LEVITATED, ax=new_axes(), part="imag")
    assert LEVITATED.omega[0] - 1 < min(ax.get_ylim()) < max(ax.get_ylim()) < LEVITATED.omega[0] + 2
    assert "conjugates not shown" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("pair", "options", "scales"),
    [
        (PAIR, {}, ("linear", "linear")),
        (PAIR, {"k_range": (1e-4, 1)}, ("log", "linear")),
        (PAIR, {"k_range": (0, 1), "xscale": "log", "yscale": "log"}, ("symlog", "symlog")),
        (IN_WATER, {}, ("symlog", "symlog")),
        (IN_WATER, {"xscale": "log"}, ("log", "symlog")),
        (IN_WATER, {"xscale": "linear", "yscale": "linear"}, ("linear", "linear")),
    ],
)
def test_axes_are_logarithmic_when_features_span_decades_or_when_told(pair, options, scales):
    ax = plot.spectrum(pair, ax=new_axes(), **options)
    assert (ax.get_xscale(), ax.get_yscale()) == scales
    assert ax.get_xlim()[0] < pair.critical_coupling() < ax.get_xlim()[1]
    values = pair.eigenvalues(np.array(ax.get_xlim())).real
    assert ax.get_ylim()[0] < values.min() < values.max() < ax.get_ylim()[1]


def test_a_power_law_on_a_logarithmic_abscissa_gets_a_logarithmic_ordinate():
    net = sf.Network.chain(2, 0, 1, mass=0)
    assert plot.spectrum(net, (1e-3, 1), ax=new_axes()).get_yscale() == "symlog"
    assert plot.spectrum(net, (0, 1), ax=new_axes()).get_yscale() == "linear"


def test_coefficients_that_span_decades_start_above_zero():
    ax = plot.coefficients(IN_WATER, "x1,x2", ax=new_axes())
    assert ax.get_xscale() == "log"
    assert ax.get_xlim()[0] < abs(IN_WATER.exceptional_points()).min()


@pytest.mark.parametrize("well", [-1e-4, -0.01, -0.2])
def test_a_curve_through_zero_has_no_cliff_and_no_corner(well):
    buckling = sf.Network([well, 1, 1e-7], [10, 1000, 10], coupling=[1, 0, 0])
    ax = plot.spectrum(buckling, (0, -2.5 * well), ax=new_axes())
    assert ax.get_yscale() == "symlog"
    k = np.linspace(*ax.get_xlim(), 501)
    curve = np.c_[k, (np.sqrt(100 - 4 * (well + k)) - 10) / 2]
    x, y = (ax.transData - ax.transAxes).transform(curve).T
    slopes = np.diff(y) / np.diff(x)
    assert abs(slopes).max() < 2
    assert abs(np.diff(np.log(abs(slopes)))).max() < 0.1


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("model", [PAIR, LEVITATED, IN_WATER, sf.Oscillators((2, 3), (0.1, 0.2))])
def test_the_default_range_is_the_commands(model, log, capfd):
    omega, gamma = (list(map(str, rates)) for rates in (model.omega, model.gamma))
    line = ["scan", "--omega", *omega, "--gamma", *gamma, "--points", "2", "-o", "-"]
    assert main(line + ["--log"] * log) == 0
    ends = tuple(float(row.split(",")[0]) for row in capfd.readouterr().out.split()[1:])
    assert plot.spectrum(model, ax=new_axes(), xscale="log" if log else None).get_xlim() == ends


def test_axes_that_hold_a_curve_keep_their_scales():
    ax = plot.spectrum(PAIR, ax=new_axes())
    plot.spectrum(IN_WATER, ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "linear")


def names_by_unit(figure):
    return {ax.get_ylabel().split("(")[1][:-1]: legend_texts(ax) for ax in figure.axes}


@pytest.mark.parametrize(
    ("keep", "field", "expected"),
    [
        ("x1,v1", "closure", {"no unit": ["$a$", "$d$"], "time": ["$b$"], "1/time": ["$c$"]}),
        ("x2,v2", "drift", {"1/time$^2$": [r"$\Omega^2$"], "1/time": [r"$\Gamma$"]}),
        ("x1", "covariance", {"length$^2$": ["$R_{11}$"]}),
    ],
)
def test_each_unit_has_a_panel(keep, field, expected):
    ax = plot.coefficients(PAIR, keep, ax=new_axes(), field=field)
    assert names_by_unit(ax.figure) == expected


def test_panels_stay_within_the_callers_axes_and_are_reused_until_it_is_cleared():
    whole = new_axes()
    for ax in (whole.figure.add_axes((0.2, 0.2, 0.5, 0.5)), whole):
        before, others = ax.get_position().frozen(), set(ax.figure.axes) - {ax}
        for pair in (PAIR, sf.Oscillators((0.3, 0.41), (1, 1.2))):
            plot.coefficients(pair, "x1,v1", ax=ax, field="drift")
        top, bottom = (panel.get_position() for panel in ax.figure.axes if panel not in others)
        assert before.y0 - 1e-9 <= bottom.y0 < bottom.y1 < top.y0 < top.y1 <= before.y1 + 1e-9
        ax.clear()
        plot.spectrum(PAIR, ax=ax)
        assert set(ax.figure.axes) == others | {ax}
        assert ax.get_position().height == pytest.approx(before.height, rel=1e-12, abs=0)


def test_the_panels_of_an_inset_follow_it():
    host = new_axes(layout="constrained")
    inset = plot.coefficients(PAIR, "x1,v1", ax=host.inset_axes((0, 0, 1, 0.5)), field="drift")
    host.figure.draw_without_rendering()
    top, bottom = (
        ax.bbox.transformed(host.transAxes.inverted()) for ax in (inset, host.figure.axes[1])
    )
    np.testing.assert_allclose(
        [bottom.y0, top.y1, top.x0, top.x1], [0, 0.5, 0, 1], rtol=0, atol=1e-9
    )
    assert bottom.y1 < top.y0


def assert_readable(figure):
    figure.draw_without_rendering()
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            labels = [*axis.get_ticklabels(), *axis.get_ticklabels(minor=True)]
            boxes = [label.get_window_extent() for label in labels if label.get_text()]
            assert not any(first.overlaps(second) for first, second in pairwise(boxes))
            assert len({label.get_text() for label in labels} - {""}) == len(boxes)
            assert len(axis.get_ticklocs()) >= 2
        box = ax.get_legend().get_window_extent()
        assert figure.bbox.x0 <= box.x0 < box.x1 <= figure.bbox.x1 + 1
        assert figure.bbox.y0 <= box.y0 < box.y1 <= figure.bbox.y1 + 1
        for line in ax.lines if box.overlaps(ax.bbox) else ():
            path = line.get_transform().transform_path(line.get_path())
            assert not box.count_contains(path.vertices)
            assert line.get_linestyle() == "None" or not path.intersects_bbox(box, filled=False)


PICTURES = {
    "long numbers": lambda ax: plot.spectrum(LEVITATED, (197390, 197394), ax=ax, part="imag"),
    "decades": lambda ax: plot.spectrum(IN_WATER, ax=ax),
    "both signs": lambda ax: plot.exceptional_points(LEVITATED, ax=ax),
    "panels": lambda ax: plot.coefficients(IN_WATER, "x1,v1", ax=ax, field="drift"),
    "a resonance": lambda ax: plot.power_spectra(
        LEVITATED.reduce(1e5, "x1,v1", noise="position"), ax=ax
    ),
}


@pytest.mark.parametrize("figure", [{}, {"figsize": (4, 3), "layout": "constrained"}], ids=str)
@pytest.mark.parametrize("name", PICTURES)
def test_tick_labels_are_apart_and_legends_cover_nothing(name, figure):
    assert_readable(PICTURES[name](new_axes(**figure)).figure)


def test_legends_cover_nothing_after_a_layout_has_shrunk_the_axes():
    figure = new_axes(figsize=(8, 6), layout="constrained").figure
    figure.clear()
    first, second, third, fourth = figure.subplots(2, 2).flat
    plot.spectrum(PAIR, ax=first)
    plot.exceptional_points(LEVITATED, ax=second)
    plot.locus(IN_WATER, ax=third)
    plot.spectrum(IN_WATER, ax=fourth, part="imag")
    assert_readable(figure)


def test_an_offset_leaves_short_labels():
    ax = PICTURES["long numbers"](new_axes())
    ax.figure.draw_without_rendering()
    assert ax.yaxis.get_major_formatter().offset == pytest.approx(LEVITATED.omega[0], rel=0, abs=1)


def test_sixteen_branches_can_be_told_apart():
    ax = plot.spectrum(EIGHT, (0, 0.1), ax=new_axes())
    drawn = [lines(ax)[name] for name in EIGHT.branches]
    assert legend_texts(ax)[:16] == list(EIGHT.branches)
    assert len({line.get_color() for line in drawn}) == 16
    assert all(look(first)[1] != look(second)[1] for first, second in pairwise(drawn))
    assert all(line.get_markevery() for line in drawn)
    assert_readable(ax.figure)


def test_the_callers_ticks_are_kept():
    ax = new_axes()
    ax.set_xticks([0, 0.01, 0.011])
    assert plot.spectrum(PAIR, ax=ax).get_xticks().tolist() == [0, 0.01, 0.011]
