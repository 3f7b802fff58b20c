"""One function for each format that is written. Each tells in `losses` what it rounded."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import chain

import numpy as np

from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._errors import InputError
from exactqr._files import delimited, entry_text, sheets
from exactqr._files.cells import names_in
from exactqr._files.exact_json import condition_texts
from exactqr._files.reading import from_text
from exactqr._files.request import ReadRequest
from exactqr._kernels.arrays import Array, each
from exactqr._kernels.binary import into_parts
from exactqr._matrix.entries import shown
from exactqr._matrix.literals import PLAIN
from exactqr._matrix.matrix import Matrix

Losses = list[str]


def _numbers(matrix: Matrix, losses: Losses, widest: type = complex) -> Array:
    """The matrix's own floats, or long integers, or else the nearest doubles."""
    block = matrix._block
    if block.symbols():
        raise InputError("this format holds no symbols. Use .json or .csv")
    if block.has_input_radii:
        losses.append("the balls lost their radii, and their midpoints were rounded to doubles")
    own = isinstance(block, FloatBlock) and np.can_cast(block.array.dtype, widest)
    array = block.to_numpy(None if own else float)
    if not np.isfinite(array).all():
        raise InputError("an entry is beyond the range of this format. Use .json")
    if not block.has_input_radii and not block.equals(FloatBlock(array)):
        if (integers := _integers(matrix, array)) is not None:
            return integers.reshape(matrix.shape)
        losses.append("entries were rounded to the nearest doubles")
    return array.reshape(matrix.shape)


def _integers(matrix: Matrix, rounded: Array) -> Array | None:
    if matrix._block.needs != "exact" or rounded.dtype.kind == "c" or (rounded % 1).any():
        return None
    values = matrix._block.to_exact().rationals()
    if values is None or not all(x.q == 1 and -(2**63) <= x < 2**63 for x in values.re.flat):
        return None
    return each(lambda x: int(x.p), values.re).astype(np.int64)


def _npy(matrix: Matrix, losses: Losses) -> bytes:
    stream = io.BytesIO()
    np.save(stream, _numbers(matrix, losses, np.clongdouble), allow_pickle=False)
    return stream.getvalue()


def _npz(parts: dict[str, Matrix], losses: Losses) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, matrix in parts.items():
            _require_name(name, r"[\w .+-]{1,200}", "letters, digits and underscores")
            # With no date in it, the same matrices always give the same file.
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), _npy(matrix, losses))
    return stream.getvalue()


def _mat(parts: dict[str, Matrix], losses: Losses) -> bytes:
    import scipy.io

    arrays = {}
    for name, matrix in parts.items():
        _require_name(name, "[A-Za-z][A-Za-z0-9_.]{0,62}", "a letter, then letters and digits")
        # SciPy would store an empty vector as 0×0.
        arrays[name.replace(".", "_")] = _numbers(matrix, losses).reshape(matrix._block.shape)
    stream = io.BytesIO()
    scipy.io.savemat(stream, arrays)
    return stream.getvalue()


def _require_name(name: str, pattern: str, wanted: str) -> None:
    if not re.fullmatch(pattern, name):
        raise InputError(f"this format has no room for the name {shown(name)}. Use {wanted}")


def _market(matrix: Matrix, losses: Losses) -> bytes:
    block = matrix._block
    exact = block.needs != "symbolic" and not block.has_input_radii
    values = block.to_exact().rationals() if exact else None
    parts = [each(entry_text.decimal, part) for part in values.parts] if values else []
    if not parts or any(text is None for part in parts for text in part.flat):
        array = _numbers(matrix, losses).reshape(block.shape)
        parts = list(map(entry_text.float_texts, into_parts(array).parts))
    columns = [part.T.ravel().tolist() for part in parts]
    # Other programs read an integer field into 64 bits.
    whole = all(re.fullmatch("-?[0-9]{1,18}", text) for text in columns[0])
    field = "complex" if parts[1:] else "integer" if whole else "real"
    lines = [f"%%MatrixMarket matrix array {field} general", "{} {}".format(*block.shape)]
    return "\n".join([*lines, *map(" ".join, zip(*columns, strict=True)), ""]).encode()


def _cells(matrix: Matrix, losses: Losses) -> list[list[str]]:
    block = matrix._block
    if 0 in block.shape:
        raise InputError("a table cannot show the shape of an empty matrix. Use .mtx or .json")
    if block.has_input_radii:
        return entry_text.float_texts(_numbers(matrix, losses).reshape(block.shape)).tolist()
    entry_text.require_readable(block)
    if condition_texts(matrix):
        losses.append("the conditions under which the entries hold were left out")
    return each(_spreadsheet_safe, entry_text.exact_texts(block, decimals=True)).tolist()


def _spreadsheet_safe(text: str) -> str:
    """A cell without blanks. A spreadsheet would run one that starts with a sign as a formula."""
    text = text.replace(" ", "")
    return f"({text})" if text[0] in "+-" and re.search("[a-df-zA-Z]", text) else text


def _declaration(rows: list[list[str]], lines: list[str]) -> list[str]:
    """The line that declares the symbols, if there are any or the lines alone leave a doubt."""
    cells = (cell for row in rows for cell in row if not PLAIN.fullmatch(cell))
    symbols = sorted({name for cell in cells for name in names_in(cell)})
    needed = symbols or not _is_plain(lines, len(rows[0]))
    return [" ".join([delimited.ENTRIES_ONLY, *symbols])] if needed else []


def _table(delimiter: str, matrix: Matrix, losses: Losses) -> bytes:
    rows = _cells(matrix, losses)
    lines = [delimiter.join(f'"{x}"' if "," in x else x for x in row) for row in rows]
    return "\n".join([*_declaration(rows, lines), *lines, ""]).encode()


def _is_plain(lines: list[str], width: int) -> bool:
    """Whether the lines read back with no doubt, judged by those that the reader judges by."""
    sample, request = lines[:201] + lines[201:][-200:], ReadRequest()
    # Rows that count up would not do so across the gap in the sample.
    if len(lines) > 401 and not _is_plain(lines[:201], width):
        return False
    try:
        shape = from_text("\n".join(sample), request).matrix.shape
    except InputError:
        return False
    return shape == (len(sample), width) and not request.notes


def without_empty(parts: dict[str, Matrix], losses: Losses) -> dict[str, Matrix]:
    """The parts that a table can show, unless that is none of them."""
    kept = {name: matrix for name, matrix in parts.items() if 0 not in matrix.shape} or parts
    losses += [f"{name} is empty, and was left out" for name in parts if name not in kept]
    return kept


def _xlsx(parts: dict[str, Matrix], losses: Losses) -> bytes:
    book = sheets.openpyxl().Workbook()
    book.remove(book.active)
    for name, matrix in without_empty(parts, losses).items():
        _require_name(name, r"[\w .+=@-]{1,31}", "at most 31 letters and digits")
        if name.lower() in map(str.lower, book.sheetnames):
            raise InputError(f"two sheets cannot be named {name} in either case. Use .json or .npz")
        rows = _sheet_rows(matrix, losses)
        sheet = book.create_sheet(name)
        for i, row in enumerate(rows, 1):
            for j, text in enumerate(row, 1):
                # Setting the type keeps all 17 digits of a number, and keeps text from running.
                sheet.cell(i, j, text).data_type = "n" if _is_double(text) else "s"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _sheet_rows(matrix: Matrix, losses: Losses) -> list[list[str]]:
    rows = _cells(matrix, losses)
    array = entry_text.machine_array(matrix._block)
    if array is not None and array.dtype.kind == "f" and not all(map(_is_double, chain(*rows))):
        rows = entry_text.float_texts(array).tolist()
        losses.append('its doubles read back as decimals, unless floats="binary" is given')
    if len(rows) >= 1 << 20 or len(rows[0]) > 1 << 14 or max(len(x) for r in rows for x in r) >> 15:
        raise InputError("a sheet has no room for so many entries, or so long a one. Use .json")
    declaration = _declaration(rows, ["\t".join(row) for row in rows])
    return [declaration, *rows] if declaration else rows


def _is_double(text: str) -> bool:
    """Whether the text is the shortest decimal of a double, and so survives as a number."""
    if not PLAIN.fullmatch(text) or not abs(float(text)) < np.inf:
        return False
    return entry_text.entry_of(repr(float(text))) == entry_text.entry_of(text)


TABLES = {".csv": partial(_table, ","), ".tsv": partial(_table, "\t"), ".txt": partial(_table, " ")}
SINGLE: dict[str, Callable[[Matrix, Losses], bytes]] = {".mtx": _market, **TABLES, ".npy": _npy}
SEVERAL = {".npz": _npz, ".mat": _mat, ".xlsx": _xlsx}
