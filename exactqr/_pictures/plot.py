"""The blocks and the barcode of a chain, as an image file."""

import io
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from exactqr._errors import InputError
from exactqr._problems.chain.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf")
_PER_ROW = 6
#: Past this many inches, a picture gets denser instead of larger.
_MOST_INCHES = 30


def image_format(path: Path) -> str:
    """The format that the name asks for, once it is certain that it can be drawn."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(f"Cannot draw {path}. End the name in .png, .svg or .pdf.")
    if find_spec("matplotlib") is None:
        raise InputError('A plot needs Matplotlib. Run pip install "exactqr[plot]".')
    return suffix


def picture(layout: Layout, suffix: str) -> bytes:
    """The factors above the barcode. A block and its bars have one colour."""
    # A bare Figure needs no display, and leaves pyplot's global state alone.
    from matplotlib.figure import Figure

    k = len(layout.word)
    columns, rows = min(k, _PER_ROW), -(-k // _PER_ROW)
    heights = 0.4 + 2.7 * rows, 1.3 + 0.28 * len(layout.barcode())
    size = max(6, 2.4 * columns), min(sum(heights), _MOST_INCHES)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    top.suptitle(f"The triangular form {layout.word:.60}: zero where white, anything where grey")
    for j in range(1, k + 1):
        _draw_factor(top.add_subplot(rows, columns, j), layout, j)
    _draw_barcode(bottom.add_subplot(), layout)
    stream = io.BytesIO()
    figure.savefig(stream, format=suffix, dpi=130)
    return stream.getvalue()


def _colour(name: int) -> str:
    # Matplotlib's cycle, without its grey.
    return f"C{'012345689'[(name - 1) % 9]}"


def _draw_factor(axes: "Axes", layout: Layout, j: int) -> None:
    height, width = layout.spaces[j - 1 : j + 1]
    is_lower = layout.word[j - 1] == "L"
    for _, rows, columns in layout.diagonal(j):
        sides = (0, columns.start) if is_lower else (columns.stop, width)
        axes.fill_between(sides, rows.start, rows.stop, color="0.85", linewidth=0)
    for name, rows, columns in layout.triangles(j):
        if not columns:
            continue
        # A staircase, so that each entry of a small matrix is a whole square.
        edges = range(columns.start, columns.stop + 1)
        steps = [row + (not is_lower) for row in rows]
        base = rows.stop if is_lower else rows.start
        axes.stairs(steps, edges, baseline=base, fill=True, color=_colour(name))
    for space, line, ticks, side in (
        (j - 1, axes.axhline, axes.set_yticks, "left"),
        (j, axes.axvline, axes.set_xticks, "bottom"),
    ):
        present = [places for places in layout.blocks(space).values() if places]
        for places in present[1:]:
            line(places.start, color="0.3", linewidth=0.6)
        ticks([(p.start + p.stop) / 2 for p in present], [str(len(p)) for p in present])
        axes.tick_params("both", labelsize=8, **{side: False})
    axes.set(xlim=(0, width or 1), ylim=(height or 1, 0), aspect="equal")
    axes.set_title(f"$T_{{{j}}}$ ({layout.word[j - 1]}, {height}×{width})", fontsize=10)


def _draw_barcode(axes: "Axes", layout: Layout) -> None:
    bars = layout.barcode()
    for level, ((first, last), count) in enumerate(bars.items()):
        stops = range(first, last + 1)
        axes.plot(stops, [level] * len(stops), "o-", color=_colour(first + 1), linewidth=3)
        axes.annotate(f"×{count}", (last, level), (8, 0), textcoords="offset points", va="center")
    k = len(layout.word)
    axes.set_xticks(range(k + 1), [f"{j}\n({n})" for j, n in enumerate(layout.spaces)])
    axes.set_yticks(range(len(bars)), [f"block {first + 1}" for first, _ in bars])
    axes.set(xlim=(-0.05 * k, 1.1 * k), ylim=(max(len(bars), 1) - 0.4, -0.6))
    axes.set(title="Barcode", xlabel="space (dimension)")
    axes.grid(axis="x", color="0.9")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
