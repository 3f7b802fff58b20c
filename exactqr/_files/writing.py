"""`write`: choose a format by the file's name, and say if it had to round."""

import gzip
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from exactqr._errors import InputError, TooLarge
from exactqr._files import documents, spelling, writers
from exactqr._files.atomic import store
from exactqr._matrix.entries import shown
from exactqr._matrix.matrix import Matrix, as_matrix
from exactqr._matrix.result import Result

SUFFIXES = (".json", *writers.SINGLE, *writers.SEVERAL)


def write(path: str | os.PathLike[str], M: Any) -> None:
    """Save a matrix, a result or a dictionary of matrices, in the format that the suffix names.

    .json loses nothing, and .csv, .tsv, .txt and .xlsx hold all but balls. What .mtx, .npy, .npz
    or .mat cannot hold is correctly rounded to doubles, with a warning. Add .gz to compress.
    The file appears whole or not at all, and takes the place of any that was there.

    >>> import exactqr as xq, tempfile
    >>> factors = xq.qr([[1, 2], [1, 3]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/factors.json", factors)
    ...     xq.read(f"{folder}/factors.json:Q") == factors.Q
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {shown(path)}. Give the file's name first, and then the matrix.")
    target, notes = Path(os.fsdecode(path)), list[str]()
    store({target: encoded(target, M, notes)})
    for note in notes:
        warnings.warn(note, stacklevel=2)


def suffix_of(path: Path) -> str:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot write {path}. End its name in one of {', '.join(SUFFIXES)}.")
    return suffix


def encoded(path: Path, value: Any, notes: list[str] | None = None) -> bytes:
    """The contents of such a file. What had to be rounded is told in `notes`."""
    suffix, losses = suffix_of(path), list[str]()
    value = value if isinstance(value, Result | Mapping) else as_matrix(value, "M")
    try:
        if suffix == ".json":
            _require_readable(value)
            data = (documents.dumps(value) + "\n").encode()
        elif suffix in writers.SEVERAL:
            data = writers.SEVERAL[suffix](parts_of(value), losses)
        elif isinstance(value, Matrix):
            data = writers.SINGLE[suffix](value, losses)
        else:
            raise InputError(f"it holds one matrix. Use .json, {', '.join(writers.SEVERAL)}")
    except (InputError, TooLarge) as error:
        raise type(error)(f"Cannot write {path}: {str(error).rstrip('.')}.") from None
    if notes is not None:
        notes += [f"{path}: {loss}. A .json file loses nothing." for loss in dict.fromkeys(losses)]
    return gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data


def _require_readable(value: Any) -> None:
    if isinstance(value, Matrix):
        spelling.require_readable(value._block)
    elif isinstance(value, Result | Mapping):
        members = documents.result_members(value) if isinstance(value, Result) else value
        _require_readable(list(members.values()))
    elif isinstance(value, list | tuple):
        for member in value:
            _require_readable(member)


def parts_of(value: Any, name: str = "") -> dict[str, Matrix]:
    """The matrices in a value by name, such as Q, T_0 or expected.R. A bare matrix is A.

    Of a result's other members, integers and lists of them are kept.
    """
    if isinstance(value, Result):
        members = documents.result_members(value)
        value = {key: member for key, member in members.items() if _is_numeric(member)}
    if isinstance(value, Mapping):
        inner = [parts_of(x, f"{name}.{key}" if name else str(key)) for key, x in value.items()]
    elif isinstance(value, list | tuple) and value and all(_is_matrix(x) for x in value):
        inner = [parts_of(member, f"{name}_{index}") for index, member in enumerate(value)]
    else:
        return {name or "A": as_matrix([value] if isinstance(value, int) else value, name)}
    return {key: matrix for parts in inner for key, matrix in parts.items()}


def _is_matrix(value: Any) -> bool:
    return isinstance(value, Matrix) or getattr(value, "ndim", 0) == 2


def _is_numeric(value: Any) -> bool:
    members = value if isinstance(value, tuple) and value else [value]
    return all(isinstance(member, Matrix | int) for member in members)
