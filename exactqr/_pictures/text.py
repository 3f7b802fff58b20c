"""The blocks and the barcode of a chain, drawn with characters."""

from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from exactqr._problems.chain.layout import Layout, span

#: Up to this order each entry gets a character. Past it, each block does.
_MOST_ENTRIES = 16
_PAGE, _GAP = 100, "    "


def blocks(layout: Layout) -> str:
    """The triangular factors side by side."""
    if max(layout.spaces) <= _MOST_ENTRIES:
        draw, key = _by_entry, "a number is an entry of that block's triangle"
    else:
        draw, key = _by_block, "i:m×n is diagonal block i, with m rows and n columns"
    panels = []
    for j, letter in enumerate(layout.word, 1):
        title = f"T{j} ({letter}, {layout.spaces[j - 1]}×{layout.spaces[j]})"
        panels.append([title, *_lines(draw(layout, j))])
    return f"Blocks: {key}, * may be anything, · is zero\n\n{_wrapped(panels)}"


def _by_entry(layout: Layout, j: int) -> list[list[str]]:
    cells = np.full(layout.spaces[j - 1 : j + 1], "*", dtype=object)
    for name, rows, columns in layout.diagonal(j):
        cells[span(rows), span(columns)] = str(name)
    cells[layout.zeros(j, "triangular")] = "·"
    return cells.tolist()


def _by_block(layout: Layout, j: int) -> list[list[str]]:
    place = layout.order[j].index
    names = [name for name, columns in layout.blocks(j).items() if columns]

    def cell(row: int, column: int) -> str:
        if row == column:
            return f"{row}:{layout.size(j - 1, row)}×{layout.size(j, row)}"
        return "*" if (place(column) < place(row)) == (layout.word[j - 1] == "L") else "·"

    return [[cell(row, column) for column in names] for row, _, _ in layout.diagonal(j)]


def table(cells: list[list[str]]) -> str:
    widths = _widths(cells)
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _lines(cells: list[list[str]]) -> list[str]:
    return [" ".join(map(str.center, row, _widths(cells))) for row in cells if row]


def _widths(cells: list[list[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*cells, strict=True)]


def _wrapped(panels: list[list[str]]) -> str:
    """As many panels beside each other as fit on a page."""
    bands: list[list[list[str]]] = []
    used = _PAGE
    for panel in panels:
        width = max(map(len, panel)) + len(_GAP)
        if used + width > _PAGE:
            bands.append([])
            used = 0
        bands[-1].append([line.ljust(width) for line in panel])
        used += width

    def joined(band: list[list[str]]) -> str:
        return "\n".join(
            "".join(
                piece or " " * len(panel[0]) for piece, panel in zip(row, band, strict=True)
            ).rstrip()
            for row in zip_longest(*band)
        )

    return "\n\n".join(map(joined, bands))


def barcode(layout: Layout) -> str:
    """One line for each kind of bar, with how many there are."""
    step = max(4, *(len(str(n)) + 2 for n in (*layout.spaces, len(layout.word))))
    width = step * len(layout.word) + 1

    def row(label: str, cells: Iterable[object], indent: int = 0) -> str:
        return f"{label:{11 + indent}}" + "".join(f"{c:<{step}}" for c in cells).rstrip()

    lines = [
        "Barcode: r_j^i counts the bars that start in space i − 1 and reach space j\n",
        row("space", range(len(layout.spaces))),
        row("dimension", layout.spaces),
        row("letter", layout.word, step // 2),
    ]
    for (first, last), count in layout.barcode().items():
        bar = " " * step * first + ("─" * (step - 1)).join("●" * (last - first + 1))
        lines.append(f"{f'block {first + 1}':11}{bar:{width}}  ×{count}")
    return "\n".join(lines)
