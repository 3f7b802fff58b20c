"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from types import ModuleType
from typing import TYPE_CHECKING

from exactqr._errors import InputError
from exactqr._files import table
from exactqr._files.arrays import reporting_damage
from exactqr._files.cells import Row
from exactqr._files.delimited import COMMENT, read_declaration
from exactqr._files.request import Loaded, ReadRequest, require_room
from exactqr._limits import require
from exactqr._matrix.entries import shown
from exactqr._matrix.literals import is_number

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_LAST_ROW = 1 << 20


def openpyxl() -> ModuleType:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "workbooks need openpyxl. Run pip install 'exactqr[xlsx]', or use CSV"
        ) from None
    return openpyxl


def load(data: bytes, archive: zipfile.ZipFile, request: ReadRequest) -> Loaded:
    library = openpyxl()
    with reporting_damage(".xlsx", Exception), warnings.catch_warnings():
        # It warns of styles that it drops. Filters are global, so other threads' notes must pass.
        warnings.filterwarnings("ignore", module="openpyxl")
        _require_harmless(archive)
        # The first reading has what each formula last gave; the second shows where one stands.
        values, formulas = (
            library.load_workbook(io.BytesIO(data), read_only=True, data_only=cached)
            for cached in (True, False)
        )
        used = [sheet.title for sheet in values.worksheets if any(map(any, _texts(sheet)))]
        numeric = [x for x in used if any(is_number(c) for row in _texts(values[x]) for c in row)]
        if request.member is None and len(numeric) == 1 < len(used):
            request.member = numeric[0]
            request.notes.append(
                f"took the sheet {shown(request.member)}, the only one with numbers"
            )
        name = request.choose(used, "sheet")
        rows = [Row(number, texts) for number, texts in enumerate(_texts(values[name]), 1)]
        for row, written in zip(rows, _texts(formulas[name]), strict=True):
            if lost := [j for j, text in enumerate(written) if text and not row.cells[j]]:
                raise InputError(
                    f"row {row.line}, column {lost[0] + 1}: its formula has no stored value. "
                    "Open the workbook in a spreadsheet, and save it"
                )
    rows = rows[request.skip :]
    if rows and read_declaration("".join(rows[0].cells), request):
        del rows[0]
    if comments := {row.line for row in rows if row.cells and COMMENT.match(row.cells[0] + ",")}:
        request.notes.append(f"skipped {len(comments)} comment{'s' * (len(comments) > 1)}")
        rows = [row for row in rows if row.line not in comments]
    width = max(len(row.cells) for row in rows) if rows else 0
    require_room((len(rows), width))
    padded = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    return table.load([row for row in padded if width > 1 or any(row.cells)], request)


def _require_harmless(archive: zipfile.ZipFile) -> None:
    """`zipfile` unpacks no more of a deflated member than it declares, if it is read in pieces."""
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    require("unpacking it", memory=32 * size)
    for member in members:
        if member.compress_type > zipfile.ZIP_DEFLATED:
            raise ValueError("it is not compressed as a workbook is")
        with archive.open(member) as stream:
            while piece := stream.read(1 << 22):
                if re.search(rb"<\0?!\0?E\0?N\0?T\0?I\0?T\0?Y", piece):
                    raise ValueError("it defines XML entities, which can unpack without bound")


def _texts(sheet: "ReadOnlyWorksheet") -> Iterator[list[str]]:
    """Each row. A number is the shortest decimal of the double that is stored."""
    # The size that a sheet declares may be wrong, either way.
    sheet.reset_dimensions()
    count = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        count += len(row)
        if number > _LAST_ROW:
            raise ValueError("it has more rows than a sheet can")
        if len(row) > 100:
            require_room((count,))
        yield ["" if value is None else str(value).strip() for value in row]
