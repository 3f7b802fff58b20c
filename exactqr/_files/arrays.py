"""NumPy's .npy and .npz. Pickles are never loaded."""

import io
import math
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from exactqr._errors import ExactQRError, InputError
from exactqr._files.request import Loaded, ReadRequest, require_room
from exactqr._kernels.arrays import Array
from exactqr._matrix.entries import NotFinite
from exactqr._matrix.matrix import as_matrix

NPY, ZIP = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (
    *(ValueError, TypeError, LookupError, SyntaxError, ArithmeticError, RuntimeError, Warning),
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error, struct.error, tokenize.TokenError),
)


@contextmanager
def reporting_damage(kind: str, *more: type[Exception]) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an `InputError`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ExactQRError, MemoryError):
        raise
    except _DAMAGE + more as error:
        raise InputError(f"it is a damaged {kind} file ({error!s:.200}). Save it again") from None


def load_npy(data: bytes, request: ReadRequest) -> Loaded:
    with reporting_damage(".npy"):
        array = _array(io.BytesIO(data))
    return from_array(array, request)


def load_npz(archive: zipfile.ZipFile, request: ReadRequest) -> Loaded:
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]

    def member(name: str, kinds: str = "biufc") -> Array:
        # Other methods unpack a whole block at once, however large it is.
        if archive.getinfo(f"{name}.npy").compress_type > zipfile.ZIP_DEFLATED:
            raise InputError("it is not compressed as NumPy does it. Save it with numpy.savez")
        with archive.open(f"{name}.npy") as stream:
            return _array(stream, kinds)

    with reporting_damage(".npz"):
        if request.member is None and {"format", "shape", "data"} <= set(names):
            parts = {name: member(name, "biufcSU") for name in names if name in _SPARSE_PARTS}
            array = _from_sparse(parts)
        else:
            array = member(request.choose(names, "array"))
    return from_array(array, request)


def _array(stream: IO[bytes], kinds: str = "biufc") -> Array:
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
    shape, by_columns, dtype = read_header(_ShortReads(stream))
    if dtype.kind not in kinds or dtype.itemsize > 32:
        what = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype!s:.80}"
        raise InputError(f"it holds {what}. Save an array of numbers")
    if any(extent < 0 for extent in shape):
        raise ValueError("a size is negative")
    require_room(shape)
    size = math.prod(shape) * dtype.itemsize
    data = stream.read(size)
    if len(data) < size:
        raise ValueError(f"its header declares {size} bytes of numbers, and it has {len(data)}")
    if stream.read(1):
        raise InputError("more follows its first array. Save one array, or use numpy.savez")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_columns else "C")


class _ShortReads:
    """A stream that refuses a long read, since a header declares its own length."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def read(self, size: int = 0) -> bytes:
        if size > 1 << 16:
            raise ValueError("its header is too long")
        return self._stream.read(size)


_SPARSE_PARTS = ("format", "shape", "data", "indices", "indptr", "row", "col", "coords")


def _from_sparse(parts: dict[str, Array]) -> Array:
    """What `scipy.sparse.save_npz` wrote."""
    layout, shape = parts["format"].astype(str).item(), tuple(parts["shape"].tolist())
    if layout in ("csr", "csc"):
        pair = (expanded(parts["indptr"], len(parts["data"])), parts["indices"])
        rows, columns = pair if layout == "csr" else pair[::-1]
    elif layout == "coo":
        rows, columns = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
    else:
        raise InputError(f"it holds a sparse matrix as {layout!r}. Save it as csr, csc or coo")
    return scattered(shape, rows, columns, parts["data"])


def expanded(starts: Array, count: int) -> Array:
    """For each stored entry its line, from where each compressed row or column starts."""
    starts = starts.astype(np.int64)
    if starts[0] != 0 or starts[-1] != count or starts.max() > count or starts.min() < 0:
        raise ValueError("its index pointers do not fit its entries")
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def scattered(shape: tuple[int, ...], rows: Array, columns: Array, values: Array) -> Array:
    """A dense array from coordinates. SciPy's own conversion trusts them, and can crash."""
    require_room(shape)
    if len(values) != len(rows) or min(rows.min(initial=0), columns.min(initial=0)) < 0:
        raise ValueError("its indices do not fit its entries")
    array = np.zeros(shape, values.dtype)
    np.add.at(array, (rows, columns), values)
    return array


def from_array(array: Array, request: ReadRequest) -> Loaded:
    if array.ndim > 2 or array.dtype.kind not in "biufc":
        raise InputError(f"it holds {array.dtype} of the shape {array.shape}. Save a matrix")
    array = np.atleast_1d(array).astype(array.dtype.newbyteorder("="), copy=False)
    with np.errstate(invalid="ignore"):
        finite = np.isfinite(array)
    if not finite.all():
        place = np.unravel_index(finite.argmin(), array.shape)
        where = ", column ".join(str(index + 1) for index in place)
        raise NotFinite(f"row {where}: it is {array[place]}. Every entry must be finite")
    return Loaded(as_matrix(array, "the array", request.floats))
