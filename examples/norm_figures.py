"""Figures 1 to 3 of Atcheson's "A generalization of QR factorization to non-Euclidean norms".

Run `python examples/norm_figures.py FOLDER`. Every point comes from an exact factorization.
"""

import math
from fractions import Fraction
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure
from scipy.special import eval_chebyt, eval_chebyu
from scipy.stats import ortho_group

import exactqr as xq

NAMES = {1: "l1", math.inf: "l∞"}
TYPICAL, WORST, BOUND = "tab:blue", "tab:red", "0.35"


def random_matrix(order, condition, rng):
    """Singular values that fall evenly, on a logarithmic scale, from 1 to 1/condition."""
    U, V = (ortho_group.rvs(order, random_state=rng) for _ in range(2))
    return U * np.geomspace(1, 1 / condition, order) @ V


def worst_matrix(order, norm):
    """A matrix with unique best fits, whose κ(Q) is about half the sharp bound or more."""
    if norm == 1:
        first = [2**power for power in range(order - 2, -1, -1)] + [2]
        return np.column_stack([first, np.eye(order, order - 1)])
    return np.eye(order) - np.tri(order, k=-1).T + np.tri(order, k=-1) / 4**order


def stretches(A, norm):
    """‖Q‖ and ‖Q⁻¹‖."""
    found = xq.norm_qr(A, norm=norm).condition()
    return float(found.norm), float(1 / found.inverse_bound)


def limits(order, norm):
    """The most that ‖Q‖ and ‖Q⁻¹‖ can be."""
    return (1, 2**order - 1) if norm == 1 else (order, 2 ** (order - 1))


def draw_row(axes, typical, worst, bounds):
    """‖Q‖ on the left and ‖Q⁻¹‖ on the right. Each series is rows of (x, ‖Q‖, ‖Q⁻¹‖)."""
    typical, worst, bounds = map(np.array, (typical, worst, bounds))
    for side, plot in enumerate(axes, 1):
        plot.plot(*bounds[:, [0, side]].T, "--", color=BOUND, label="sharp bound")
        plot.plot(*worst[:, [0, side]].T, "s", color=WORST, mfc="none", label="worst family")
        plot.plot(*typical[:, [0, side]].T, ".", color=TYPICAL, label="random matrices")
    axes[0].set(ylabel="‖Q‖", ylim=(0, 1.15 * bounds[:, 1].max()))
    axes[1].set(ylabel="‖Q⁻¹‖", yscale="log")


def bounds_figure(norm, largest=20, samples=5, steps=13):
    """Figure 1 or 2: the forward and inverse bounds, against the size and against κ(A)."""
    rng, figure = np.random.default_rng(0), Figure(figsize=(8, 6), layout="constrained")
    by_size, by_condition = figure.subplots(2, 2)
    orders, fixed = range(2, largest + 1), largest // 2
    draw_row(
        by_size,
        [(m, *stretches(rng.standard_normal((m, m)), norm)) for m in [*orders] * samples],
        [(m, *stretches(worst_matrix(m, norm), norm)) for m in orders],
        [(m, *limits(m, norm)) for m in orders],
    )
    # Scaling the columns changes κ(A) as we please, and leaves Q as it is.
    conditions = np.geomspace(1, 1e12, steps)
    typical = [random_matrix(fixed, c, rng) for c in [*conditions] * samples]
    worst = [worst_matrix(fixed, norm) * 2.0 ** (-k * np.arange(fixed)) for k in range(5)]
    draw_row(
        by_condition,
        *([(np.linalg.cond(A), *stretches(A, norm)) for A in each] for each in (typical, worst)),
        [(c, *limits(fixed, norm)) for c in (1, max(1e12, np.linalg.cond(worst[-1])))],
    )
    for top, bottom in zip(by_size, by_condition, strict=True):
        top.set(xlabel="order m", xticks=orders[::2])
        bottom.set(xlabel=f"κ₂(A), at m = {fixed}", xscale="log")
    by_size[1].legend(frameon=False)
    figure.suptitle(f"QR in {NAMES[norm]}: the bounds on Q depend on the size, and not on κ(A)")
    return figure


def bases_figure(points=400, count=5):
    """Figure 3: the monomials, and the bases that l1 and l∞ make of them."""
    grid = [Fraction(2 * i, points - 1) - 1 for i in range(points)]
    V = xq.matrix([[x**power for power in range(count)] for x in grid])
    x, figure = np.array(grid, dtype=float), Figure(figsize=(10, 3.6), layout="constrained")
    monomials, *axes = figure.subplots(1, 3)
    monomials.plot(x, np.asarray(V), label=[f"degree {k}" for k in range(count)])
    monomials.set(title=f"Vandermonde, {points}×{count}", xlabel="x")
    families = [(1, eval_chebyu, "Uₖ, scaled to norm 1"), (math.inf, eval_chebyt, "Tₖ")]
    for plot, (norm, chebyshev, name) in zip(axes, families, strict=True):
        known = chebyshev(np.arange(count), x[:, None])
        plot.plot(x, np.asarray(xq.norm_qr(V, norm=norm).Q))
        dots = plot.plot(x, known / np.linalg.norm(known, norm, axis=0), "k.", ms=3, markevery=12)
        plot.set(title=f"Q in {NAMES[norm]}, and {name}", xlabel="x")
    lines, labels = monomials.get_legend_handles_labels()
    figure.legend(
        [*lines, dots[0]],
        [*labels, "Chebyshev"],
        loc="outside lower center",
        ncols=6,
        frameon=False,
    )
    return figure


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in [
        ("norm-bounds-l1", bounds_figure(1)),
        ("norm-bounds-linf", bounds_figure(math.inf)),
        ("norm-bases", bases_figure()),
    ]:
        figure.savefig(folder / f"{name}.png", dpi=80)
        print(folder / f"{name}.png")


if __name__ == "__main__":
    main()
