"""A block as aligned text or LaTeX, with the middle of a large one left out."""

from exactqr._arithmetic.block import Block

_MOST_SHOWN = 10
_EDGE = 3


def cells(block: Block, latex: bool = False) -> list[list[str]]:
    """The entries that are shown, with dots for the rest."""
    across, down = (r"\cdots", r"\vdots") if latex else ("…", "⋮")
    rows, columns = map(_shown, block.shape)
    return [
        [
            down if i is None else across if j is None else block.entry_text(i, j, latex)
            for j in columns
        ]
        for i in rows
    ]


def _shown(count: int) -> list[int | None]:
    if count <= _MOST_SHOWN:
        return list(range(count))
    return [*range(_EDGE), None, *range(count - _EDGE, count)]


def as_text(block: Block) -> str:
    if 0 in block.shape:
        return "[] ({}×{})".format(*block.shape)
    table = cells(block)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(f"[{'  '.join(map(str.rjust, row, widths))}]" for row in table)


def as_latex(block: Block) -> str:
    if 0 in block.shape:
        return r"[\,]_{{{}\times {}}}".format(*block.shape)
    body = r" \\ ".join(" & ".join(row) for row in cells(block, latex=True))
    return rf"\begin{{bmatrix}}{body}\end{{bmatrix}}"
