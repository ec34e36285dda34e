"""The data figures of Colangeli, Duong and Muntean (2022), under the paper's numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slowfold import Oscillators
from slowfold._base.types import Array

from ._axes import finish, mark
from ._critical_map import critical_map
from ._legends import legend
from ._matplotlib import Axes, Figure, require_matplotlib
from ._panels import existing
from ._reduction import coefficients
from ._series import summed
from ._spectrum import spectrum
from ._styles import COLOURS

EXAMPLE = Oscillators(omega=("0.3", "0.4"), gamma=(1, "1.2"))
IDENTICAL = Oscillators(omega="0.3", gamma=1)

_EXAMPLE_TITLE = r"$\omega$ = (0.3, 0.4), $\gamma$ = (1, 1.2)"
_IDENTICAL_TITLE = r"identical beads, $\omega$ = 0.3, $\gamma = \beta = m$ = 1"
_RANGE = (0.0, 0.12)
_DPI = 200
_MAP_POINTS = 500


def paper_figures() -> Iterator[tuple[str, Figure]]:
    """Each figure with its file stem, drawn when it is asked for. pyplot is not involved."""
    require_matplotlib()
    from matplotlib import style

    for stem, draw in {
        "fig2_spectrum": _spectrum,
        "fig3_single_oscillator": _single_oscillator,
        "fig4_single_oscillator_diffusion": _single_oscillator_diffusion,
        "fig5_overdamped_pair": _overdamped_pair,
        "fig6_overdamped_pair_diffusion": _overdamped_pair_diffusion,
        "critical_map": _critical_map,
    }.items():
        with style.context("default"):  # their layout is fixed, and so must their fonts be
            figure = draw()
        yield stem, figure


def _row(count: int, title: str, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    from matplotlib import figure as figures

    figure = figures.Figure((1.4 + 3.9 * count, height), dpi=_DPI, layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure, [figure.add_subplot(1, count, n + 1) for n in range(count)]


def _spectrum() -> Figure:
    figure, (ax,) = _row(1, f"Spectrum of $Q(k)$; {_EXAMPLE_TITLE}")
    legend(spectrum(EXAMPLE, _RANGE, ax=ax), loc="center left")
    kc = EXAMPLE.critical_coupling()
    mark(ax, kc, f"$k_c$ = {kc:.6f}")
    return figure


def _single_oscillator() -> Figure:
    figure, (left, middle, right) = _row(3, f"Reduction to $(x_1, v_1)$; {_EXAMPLE_TITLE}", 4.6)
    coefficients(EXAMPLE, "x1,v1", _RANGE, ax=left, continuation=True)
    _kept_eigenvalues(middle, "x1,v1", r"$\xi^\pm$ (slow1, fast1)", r"$\lambda_1^\pm$")
    legend(finish(middle), loc="center", bbox_to_anchor=(0.28, 0.52))
    coefficients(EXAMPLE, "x1,v1", _RANGE, ax=right, field="drift", continuation=True)
    return figure


def _single_oscillator_diffusion() -> Figure:
    """Four closures obey the paper's branch rule here. Only the mixed two let Σ22 vary."""
    figure, panels = _row(2, f"Diffusion of $(x_1, v_1)$; {_IDENTICAL_TITLE}", 5.4)
    choices = {
        "slow1, fast2": r"a mixed choice: $\Sigma_{22}$ varies, as in the paper",
        "slow1, fast1": "the default: the beads move together",
    }
    for ax, (modes, remark) in zip(panels, choices.items(), strict=True):
        coefficients(
            IDENTICAL, "x1,v1", _RANGE, ax=ax, field="diffusion", modes=modes, continuation=True
        )
        *_, last = existing(ax).values()
        _uncoupled(last, [IDENTICAL.reduce(0, "x1,v1").diffusion[1, 1]], r"$\gamma/\beta m$")
        ax.set_title(f"modes {modes}\n{remark}", fontsize="medium", pad=18)
    for left, right in zip(*(existing(ax).values() for ax in panels), strict=True):
        right.sharey(left)
        left.autoscale(axis="y")
    for ax in panels:
        finish(*existing(ax).values())
    return figure


def _overdamped_pair() -> Figure:
    figure, (left, right) = _row(2, f"Reduction to $(x_1, x_2)$; {_EXAMPLE_TITLE}")
    coefficients(EXAMPLE, "x1,x2", _RANGE, ax=left, continuation=True)
    _kept_eigenvalues(right, "x1,x2", r"$\zeta^\pm$ (slow1, slow2)", r"$\lambda_M, \lambda_m$")
    k = _couplings()
    weak = summed(EXAMPLE.series("x1,x2", 1), k)
    right.plot(k, weak.eigenvalues.real, color=COLOURS[0])[0].set_label("weak coupling")
    legend(finish(right), loc="center left", bbox_to_anchor=(0, 0.48))
    return figure


def _overdamped_pair_diffusion() -> Figure:
    figure, (ax,) = _row(1, f"Diffusion of $(x_1, x_2)$, modes slow1, slow2\n{_IDENTICAL_TITLE}")
    coefficients(IDENTICAL, "x1,x2", _RANGE, ax=ax, field="diffusion", continuation=True)
    at_rest = IDENTICAL.reduce(0, "x1,x2").diffusion[0, 0]
    _uncoupled(ax, [at_rest], r"$-\lambda^-/\beta m \omega^2$")
    finish(ax)
    return figure


def _critical_map() -> Figure:
    title = "The critical coupling depends on what is kept (the star is the paper's example)"
    figure, panels = _row(3, title, 4.2)
    omega2, gamma2 = np.linspace(0.02, 1.2, _MAP_POINTS), np.linspace(0.2, 3, _MAP_POINTS)
    for ax, keep in zip(panels, ("x1,v1", "x1,x2", "x1"), strict=True):
        critical_map(omega1=0.3, omega2=omega2, gamma1=1, gamma2=gamma2, keep=keep, ax=ax)
        ax.plot(0.4, 1.2, "*", color="white", markeredgecolor="black", markersize=11)
    return figure


def _kept_eigenvalues(ax: Axes, keep: str, name: str, name_at_zero: str) -> None:
    """The eigenvalues of the reduced drift, found from the drift alone, under those of Q."""
    k = _couplings()
    drift = EXAMPLE.reduce(k, keep, continuation=True).drift
    kept = np.sort(np.linalg.eigvals(drift).real)
    ax.plot(k, kept, color="#BBBBBB", linewidth=5)[0].set_label(name)
    full = EXAMPLE.eigenvalues(k).real
    # Past k_c two branches share a real part, and their dashes would fill each other's gaps.
    full[:, 2] = np.where(full[:, 2] == full[:, 1], np.nan, full[:, 2])
    ax.plot(k, full, "--", color="black", linewidth=1)[0].set_label("spectrum of $Q$")
    _uncoupled(ax, list(kept[0]), name_at_zero)
    ax.set(xlim=_RANGE, xlabel="coupling $k$", ylabel=r"Re $\lambda$")
    mark(ax, EXAMPLE.critical_coupling(keep), "$k_c$")


def _couplings() -> Array:
    """Even in sqrt|k - k_c|, as the curves are."""
    kc, squares = EXAMPLE.critical_coupling(), np.linspace(0, 1, 150) ** 2
    return np.unique([kc + (end - kc) * squares for end in _RANGE])


def _uncoupled(ax: Axes, values: list[float], name: str) -> None:
    """Discs on the vertical axis, at the values for k = 0."""
    ax.plot([0] * len(values), values, "o", color="black", clip_on=False, zorder=3, label=name)
