"""The Matrix Market exchange format, read without rounding."""

import re
from collections.abc import Iterator

from flint import fmpq

from exactqr._errors import InputError, TooLarge
from exactqr._files import assemble
from exactqr._files.assemble import Place
from exactqr._files.cells import Row
from exactqr._files.request import Loaded, ReadRequest, require_room
from exactqr._matrix.entries import Entry, read_entry, shown
from exactqr._matrix.literals import is_not_finite, is_number

#: It is due on the first line. Wherever it stands, the file must not pass for a plain table.
BANNER = re.compile(
    r"(?im)^[ \t\"']*+%{1,2}[ \t]*+Matrix ?Market(?=[ \t]++matrix)|\A\s*+%%MatrixMarket"
)
#: How many numbers make one value.
_FIELDS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
#: The signs that the real and the imaginary part take across the diagonal.
_MIRRORS = {"general": None, "symmetric": (1, 1), "skew-symmetric": (-1, -1), "hermitian": (1, -1)}


def load(text: str, request: ReadRequest) -> Loaded:
    banner, layout, field, symmetry = _banner(text)
    if any(line.strip() for line in text.split("\n", banner - 1)[:-1]):
        request.notes.append(f"skipped what stands above the Matrix Market header in line {banner}")
    lines = [
        Row(number, words)
        for number, line in enumerate(text.split("\n"), 1)
        if number > banner and (words := line.partition("%")[0].split())
    ]
    if not lines:
        raise InputError("the line that gives the sizes is missing. Check that it was saved whole")
    shape, declared = _sizes(lines.pop(0), layout, symmetry)
    if len(lines) != declared:
        raise InputError(
            f"the header declares {declared} entries, but the file has {len(lines)}. "
            "Check that it was saved whole, with one entry on a line"
        )
    first = 2 if layout == "coordinate" else 0
    for line in lines:
        if len(line.cells) != first + _FIELDS[field]:
            raise InputError(
                f"line {line.line} has {len(line.cells)} fields, but an entry of a {field} "
                f"{layout} file has {first + _FIELDS[field]}. Mend the line, or the first line"
            )
    texts = [word for line in lines for word in line.cells[first:]]
    if texts and (layout, field, symmetry) == ("array", "real", "general"):
        columns = [texts[top : top + shape[0]] for top in range(0, declared, shape[0])]
        if (plain := assemble.plain_decimals(columns, request.floats == "binary")) is not None:
            return Loaded(plain)
    places = [_place(line, shape) for line in lines] if first else list(_stored(shape, symmetry))

    def where(position: int) -> str:
        entry = position // _FIELDS[field]
        row, column = places[entry]
        return f"line {lines[entry].line} (row {row + 1}, column {column + 1})"

    parts = assemble.parsed(texts, lambda word: _number(word, field, request), where)
    if field == "complex":
        values = list(map(Entry, parts[::2], parts[1::2]))
    else:
        values = [Entry(fmpq(1))] * declared if field == "pattern" else list(map(Entry, parts))
    entries = dict(zip(places, values, strict=True))
    if repeated := len(entries) < declared and field != "pattern":
        entries = _summed(places, values)
        request.notes.append(
            f"{declared - len(entries)} entries repeat a position, and were added up"
        )
    if mirror := _MIRRORS[symmetry]:
        entries |= _mirrored(entries, mirror, symmetry)
    doubles = request.floats == "binary" and "integer" not in field and not repeated
    return Loaded(assemble.sparse(entries, shape, doubles=doubles))


def _banner(text: str) -> tuple[int, str, str, str]:
    """The number of the first line, and the layout, field and symmetry that it declares."""
    match = BANNER.search(text)
    assert match
    words = text[match.end() : match.end() + 200].partition("\n")[0].lower().split()
    wanted = [("matrix",), ("array", "coordinate"), tuple(_FIELDS), tuple(_MIRRORS)]
    for word, choices in zip([*words, "", "", "", ""], wanted, strict=False):
        if word not in choices:
            raise InputError(
                f"its first line has {shown(word)} where Matrix Market has "
                f"{' or '.join(choices)}. Mend that line"
            )
    if words[1:3] == ["array", "pattern"]:
        raise InputError("its first line declares a pattern array. A pattern needs coordinates")
    return text.count("\n", 0, match.end()) + 1, words[1], words[2], words[3]


def _sizes(line: Row, layout: str, symmetry: str) -> tuple[Place, int]:
    """The shape, and how many entries must follow."""
    wanted = ["rows", "columns", "entries"][: 3 if layout == "coordinate" else 2]
    if len(line.cells) != len(wanted) or not all(w.isascii() and w.isdigit() for w in line.cells):
        raise InputError(
            f"line {line.line} is {shown(' '.join(line.cells))}. "
            f"It should give the numbers of {', '.join(wanted)}"
        )
    if max(map(len, line.cells)) > 40:
        raise TooLarge(f"line {line.line} declares a size that no machine holds. Mend that line")
    rows, columns, *count = map(int, line.cells)
    require_room((rows, columns))
    if symmetry != "general" and rows != columns:
        raise InputError(f"it is declared {symmetry}, yet {rows}×{columns}. Declare it general")
    triangle = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
    stored = rows * columns if symmetry == "general" else triangle
    return (rows, columns), count[0] if count else stored


def _stored(shape: Place, symmetry: str) -> Iterator[Place]:
    """The positions of an array file's entries: by columns, and of one triangle if symmetric."""
    for j in range(shape[1] if shape[0] else 0):
        top = 0 if symmetry == "general" else j + (symmetry == "skew-symmetric")
        yield from ((i, j) for i in range(top, shape[0]))


def _place(line: Row, shape: Place) -> Place:
    row, column = line.cells[:2]
    if row.isdecimal() and column.isdecimal() and len(row) + len(column) < 80:
        i, j = int(row) - 1, int(column) - 1
        if 0 <= i < shape[0] and 0 <= j < shape[1]:
            return i, j
    raise InputError(
        f"line {line.line} names row {shown(row)} and column {shown(column)}, which is no "
        f"position in a {shape[0]}×{shape[1]} matrix. Matrix Market counts from 1"
    )


def _number(word: str, field: str, request: ReadRequest) -> fmpq:
    whole = "integer" in field
    if is_number(word) or is_not_finite(word):
        entry = read_entry(word, None if whole else request.floats)
        if entry.im is None and not (whole and entry.re.q != 1):
            return entry.re
    kind = "integer" if whole else "real number"
    raise InputError(f"it is {shown(word)}, which is no {kind}. Mend it, or the first line")


def _summed(places: list[Place], values: list[Entry]) -> dict[Place, Entry]:
    entries: dict[Place, Entry] = {}
    for place, value in zip(places, values, strict=True):
        if old := entries.get(place):
            value = Entry(old.re + value.re, None if old.im is None else old.im + value.im)
        entries[place] = value
    return entries


def _mirrored(entries: dict[Place, Entry], signs: Place, symmetry: str) -> dict[Place, Entry]:
    """The other triangle."""
    images = {}
    for (i, j), value in entries.items():
        image = Entry(signs[0] * value.re, None if value.im is None else signs[1] * value.im)
        if entries.get((j, i), image) != image or (i != j and (j, i) in entries):
            fault = "has a value that it cannot have" if i == j else "is given in both triangles"
            raise InputError(
                f"it is declared {symmetry}, yet row {i + 1}, column {j + 1} {fault}. "
                "Declare it general"
            )
        images[j, i] = image
    return images


def looks_like_coordinates(text: str) -> bool:
    """Whether a % comment heads a line of sizes, and just as many entries as that declares."""
    if not text.startswith("%"):
        return False
    rows = [line.split() for line in text.split("\n") if line.strip() and line[0] != "%"]
    if len(rows) < 2 or len(rows[0]) != 3 or rows[0][2] != str(len(rows) - 1):
        return False
    return all(word.isdigit() for row in rows for word in row[:2])
