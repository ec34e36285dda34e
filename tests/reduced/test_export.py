"""Indexing a reduction, its error over k, and its ways into pandas and xarray."""

import sys

import numpy as np
import pandas
import pytest

import slowfold as sf
from named_models import PAIR
from slowfold._cli import main

K = np.array([[0, 0.02, 0.05], [0.07, 0.1, 0.2]])
FIELDS = "k valid realizable closure drift diffusion covariance eigenvalues omega_sq friction"


@pytest.mark.parametrize(
    "index",
    [1, (0, 2), (1, -1), np.s_[:, ::2], np.s_[..., 1], K > 0.03, ([0, 1], [2, 0]), np.s_[None, 0]],
)
@pytest.mark.parametrize(
    "options", [{}, {"noise": "position"}, {"digits": 20}, {"continuation": True}]
)
def test_indexing_is_reducing_at_those_couplings(index, options):
    some, want = (
        PAIR.reduce(K, "x1,v1", **options)[index],
        PAIR.reduce(K[index], "x1,v1", **options),
    )
    for name in FIELDS.split():
        assert repr(getattr(some, name)) == repr(getattr(want, name))
    assert repr(some) == repr(want)


def test_an_index_stays_within_the_axes_of_k():
    reduced = PAIR.reduce(K[0], "x1")
    assert reduced[2].dynamics().drift == reduced.drift[2]
    assert [one.k for one in reduced] == K[0].tolist()
    for index in (3, (0, 0), "drift"):
        with pytest.raises(IndexError):
            reduced[index]


def test_the_error_over_k():
    t = np.array([[1.0, 5.0]])
    error = PAIR.reduce(K, "x1,x2").error(t, [1, 0])
    assert error.shape == (2, 3, 1, 2)
    for index in np.ndindex(K.shape):
        if K[index] > PAIR.critical_coupling():
            assert np.isnan(error[index]).all()
        else:
            assert (error[index] == PAIR.reduce(K[index], "x1,x2").error(t, [1, 0])).all()


def test_the_error_of_chosen_variables():
    reduced, start = PAIR.reduce(0.05, "x1,v1", noise="position"), [1, 0, -1, 0]
    laws = PAIR.dynamics(0.05).moments(3, start), reduced.dynamics().moments(3, start[:2])
    for i, name in enumerate(reduced.keep):
        gap = np.subtract(*([law.mean[i], law.covariance[i, i] ** 0.5] for law in laws))
        assert reduced.error(3, start, name) == pytest.approx(np.hypot(*gap), rel=1e-13, abs=0)
    with pytest.raises(ValueError, match="variables must name some of"):
        reduced.error(3, start, variables="x2")


@pytest.mark.parametrize("keep", ["x1,v1", "x2"])
def test_a_dataframe_is_the_commands_table(keep, tmp_path):
    path = tmp_path / "scan.npy"
    assert main(["scan", "--points", "9", "--keep", keep, "--out", str(path)]) == 0
    want = pandas.DataFrame(np.load(path))
    got = sf.Oscillators(("0.3", "0.4"), (1, "1.2")).reduce(want["k"], keep).to_dataframe()
    pandas.testing.assert_frame_equal(got, want, check_exact=True)


def test_a_dataframe_has_a_row_for_each_k_and_every_digit():
    assert PAIR.reduce(K, "x1").to_dataframe()["k"].tolist() == K.ravel().tolist()
    assert len(PAIR.reduce([], "x1").to_dataframe()) == 0
    (row,) = PAIR.reduce("0.1", "x1", digits=40).to_dataframe().itertuples()
    assert row.slow2_im == PAIR.eigenvalues("0.1", digits=40)[2].imag != 0


@pytest.mark.parametrize(("k", "axes"), [(0.05, ()), (K[0], ("k",)), (K, ("k0", "k1"))])
def test_a_dataset_names_its_axes(k, axes):
    reduced = PAIR.reduce(k, "x1,v1")
    data = reduced.to_xarray()
    assert data.closure.dims == (*axes, "eliminated", "column")
    np.testing.assert_array_equal(data.k, k)
    np.testing.assert_array_equal(
        data.closure.sel(eliminated="x2", column="v1"), reduced.closure[..., 0, 1]
    )
    np.testing.assert_array_equal(-data.drift.sel(row="v1", column="x1"), data.omega_sq)
    np.testing.assert_array_equal(data.eigenvalues.sel(mode="fast1"), PAIR.eigenvalues(k)[..., 1])


@pytest.mark.parametrize(
    ("package", "method"), [("pandas", "to_dataframe"), ("xarray", "to_xarray")]
)
def test_the_packages_are_optional(package, method, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        getattr(PAIR.reduce(0.05, "x1"), method)()
