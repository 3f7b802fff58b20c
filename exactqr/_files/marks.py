"""Decimal commas, and marks between thousands. One file uses one convention."""

import re
from collections.abc import Callable

from exactqr._errors import InputError
from exactqr._files.request import ReadRequest, flag
from exactqr._matrix.entries import shown

_SPACED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:['’\u00a0\u202f\u2009 ][0-9]{3})+(?:[.,][0-9]*)?")
#: For each decimal mark, a number that has the other mark between its thousands.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{2})*(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMERIC = re.compile(r"[-+.,eEdDij ]*[0-9][-+.,eEdDij 0-9]*")


def with_points(texts: list[str], request: ReadRequest, where: Callable[[int], str]) -> list[str]:
    """The cells with decimal points, and with nothing between thousands."""
    if (
        request.decimal != ","
        and request.delimiter != ";"
        and not re.search("[,'’\\s]", "".join(texts))
    ):
        return texts
    cells = [re.sub(r"['’\s]", "", text) if _SPACED.fullmatch(text) else text for text in texts]
    if cells != texts:
        example = next(text for text, cell in zip(texts, cells, strict=True) if text != cell)
        request.notes.append(f"read {shown(example)} as one number, with its thousands set apart")
    marked = [x for x in dict.fromkeys(cells) if ("," in x or "." in x) and _NUMERIC.fullmatch(x)]
    mark = request.decimal or _evident_mark(marked)
    if mark is None:
        doubtful = [cell for cell in marked if "," in cell]
        # Where semicolons separate, 1.234 beside 567 may well be a count.
        if not doubtful and request.delimiter == ";" and any(map(str.isdigit, cells)):
            doubtful = marked
        if doubtful:
            raise InputError(
                f"{where(cells.index(doubtful[0]))}: {shown(doubtful[0])} is ambiguous, since its "
                "mark may be a decimal one or may separate thousands. Name the decimal mark with "
                f"{flag('decimal', ',')} or --decimal '.'"
            )
        return cells
    other = "," if mark == "." else "."
    plain = {}
    for cell in marked:
        if other in cell and not _GROUPED[mark].fullmatch(cell):
            raise InputError(
                f"{where(cells.index(cell))}: it is {shown(cell)}, but the decimal mark here is "
                f"{mark!r}. Write all numbers one way, or give {flag('decimal', other)}"
            )
        plain[cell] = cell.replace(other, "").replace(",", ".")
    if request.decimal is None and any("," in cell for cell in marked):
        role = "as decimal marks" if mark == "," else "as separating thousands"
        request.notes.append(f"read the commas in numbers {role}")
    return [plain.get(cell, cell) for cell in cells]


def _evident_mark(cells: list[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if not _EITHER.fullmatch(cell):
            grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell)]
            if grouped or cell.count(",") + cell.count(".") == 1 or cell[-1] in "ij":
                return grouped[0] if grouped else "," if "," in cell else "."
    return None
