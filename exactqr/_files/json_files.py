"""JSON: nested lists, objects that hold them, and the format of `exact_json`."""

import json
import re
from typing import Any

from exactqr._errors import InputError, TooLarge
from exactqr._files import cells, exact_json, table
from exactqr._files.cells import Row
from exactqr._files.request import Loaded, ReadRequest

_DEEPEST = 32


def load(text: str, request: ReadRequest) -> Loaded | None:
    """The matrix, or None if the text is no JSON and may be something else."""
    if not re.match(r"\s*[\[{]", text):
        return None
    _require_shallow(text)
    try:
        # Numbers stay text, so that none is rounded.
        value = json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        if not re.match(r'[\s\[]*\{\s*"', text):
            return None
        raise InputError(
            f"line {error.lineno}, column {error.colno}: the JSON is faulty ({error.msg}). Mend it"
        ) from None
    if isinstance(value, dict) and {"columns", "data"} <= set(value) and request.member is None:
        return _with_names(value["columns"], value["data"], request)
    if request.member is None and _is_by_columns(value):
        rows = [list(x) for x in zip(*map(dict.values, value.values()), strict=True)]
        return _with_names(list(value), rows, request)
    if request.member is not None or (isinstance(value, dict) and not exact_json.is_matrix(value)):
        members = _members(value)
        if isinstance(members.get(request.member or ""), str):  # a number, such as a rank
            members[request.member or ""] = [members[request.member or ""]]
        matrices = [name for name, member in members.items() if _is_matrix(member)]
        value = members[request.choose(matrices, "list")]
    if isinstance(value, dict):
        return exact_json.decode(value, request)
    if value and all(isinstance(row, dict) and list(row) == list(value[0]) for row in value):
        return _with_names(list(value[0]), [list(row.values()) for row in value], request)
    if any(isinstance(row, list) for row in value):
        return cells.matrix_of(_rows(value), request)
    return cells.matrix_of(_rows([[cell] for cell in value]), request, vector=True)


def _require_shallow(text: str) -> None:
    """Python's parser recurses, and could overflow the stack."""
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > _DEEPEST:
            raise TooLarge(f"its brackets are nested over {_DEEPEST} deep. Give a list of rows")


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise InputError("one of its objects has a name twice. Keep one")
    return members


def _is_matrix(value: object) -> bool:
    return isinstance(value, list) or exact_json.is_matrix(value)


def _is_by_columns(value: object) -> bool:
    """Whether it is what pandas writes by default: for each column, a cell for each row's label."""
    columns = list(value.values()) if isinstance(value, dict) else []
    return bool(columns) and all(
        isinstance(column, dict)
        and list(column) == list(columns[0])
        and not any(isinstance(cell, list | dict) for cell in column.values())
        for column in columns
    )


def _members(value: object, prefix: str = "") -> dict[str, Any]:
    """Everything that has a name, such as Q, expected.R, or T_0 in a list of matrices."""
    if isinstance(value, list) and value and all(map(exact_json.is_matrix, value)):
        return {f"{prefix[:-1]}_{index}": member for index, member in enumerate(value)}
    if not isinstance(value, dict) or exact_json.is_matrix(value):
        return {prefix[:-1]: value} if prefix else {}
    return {
        name: member
        for key, inner in value.items()
        for name, member in _members(inner, f"{prefix}{key}.").items()
    }


def _with_names(names: object, rows: object, request: ReadRequest) -> Loaded:
    """A table as pandas writes it: by columns, as records, or split into names and data."""
    request.header = True
    lines = enumerate([*_rows([names]), *_rows(rows)], 1)
    return table.load([Row(number, row.cells) for number, row in lines], request)


def _rows(rows: object) -> list[Row]:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError("not every row is a list. Give a list of rows, such as [[1, 2], [3, 4]]")
    return [Row(0, list(map(_text, row))) for row in rows]


def _text(cell: object) -> str:
    if isinstance(cell, list):
        raise InputError("its lists are nested three deep. Give a list of rows")
    if isinstance(cell, dict) and set(cell) == {"re", "im"}:
        return f"({cell['re']},{cell['im']})"
    return cell.strip() if isinstance(cell, str) else json.dumps(cell)
