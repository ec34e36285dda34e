"""Every comparison within a tolerance names both of its tolerances.

The defaults (1e-12 absolute in `approx`, 1e-7 relative in `assert_allclose`) hide any error that
matters here.
"""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NUMPY = [{"rtol", "atol"}]
TOLERANCES = {
    "approx": [{"rel", "abs"}],
    "assert_allclose": NUMPY,
    "allclose": NUMPY,
    "isclose": [*NUMPY, {"rel_tol", "abs_tol"}],
    "almosteq": [{"rel_eps", "abs_eps"}],
    # These have no way to name both.
    "assert_almost_equal": [],
    "assert_array_almost_equal": [],
    "assert_approx_equal": [],
}


def loose_lines(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            given = {keyword.arg for keyword in node.keywords}
            if name in TOLERANCES and not any(both <= given for both in TOLERANCES[name]):
                yield node.lineno


def test_no_comparison_keeps_a_default_tolerance():
    files = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("bench/**/*.py")]
    assert Path(__file__) in files
    loose = [f"{path}:{line}" for path in files for line in loose_lines(path.read_bytes())]
    assert not loose, "name both tolerances, by keyword, at\n" + "\n".join(loose)


@pytest.mark.parametrize(
    ("call", "is_loose"),
    [
        ("pytest.approx(x, rel=1e-15)", True),
        ("approx(x, rel=1e-15, abs=0)", False),
        ("np.testing.assert_allclose(x, y, atol=1e-15)", True),
        ("np.allclose(x, y, 0, 0)", True),
        ("math.isclose(x, y, rel_tol=1e-15, abs_tol=0)", False),
        ("assert_almost_equal(x, y, decimal=15)", True),
    ],
)
def test_the_rule(call, is_loose):
    assert any(loose_lines(call)) == is_loose
