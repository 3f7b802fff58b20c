"""MATLAB's .mat files, of the levels 4 and 5 (all that `save` writes, up to -v7).

`scipy.io.loadmat` can crash the process on a damaged file, and unpacks whatever size a file
declares. Matrices are a small part of the format, so they are read here.
"""

import functools
import math
import struct
import zlib
from collections.abc import Callable, Iterator

import numpy as np

from exactqr._errors import InputError
from exactqr._files.arrays import expanded, from_array, reporting_damage, scattered
from exactqr._files.request import Loaded, ReadRequest, require_room
from exactqr._kernels.arrays import Array, ComplexParts
from exactqr._kernels.binary import from_parts

_MATRIX, _COMPRESSED = 14, 15
#: The types of stored numbers, by their codes.
_STORED = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], 1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}
_SPARSE, _COMPLEX, _LOGICAL = 5, 0x800, 0x200
_CLASSES = dict(enumerate(["f8", "f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 5))

#: A variable's name, and the function that reads its value.
Variable = tuple[str, Callable[[], Array]]


def is_mat(data: bytes, path: str) -> bool:
    if data[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI"):
        return True
    # Level 4 has no mark. It starts with a small integer.
    return path.lower().endswith(".mat") and b"\0\0" in (data[:2], data[2:4])


def load(data: bytes, request: ReadRequest) -> Loaded:
    if data[124:128] in (b"\0\2IM", b"\2\0MI"):
        raise InputError("it is of version 7.3, which is HDF5. Save it with save -v7")
    with reporting_damage(".mat"):
        variables = dict(_level_4(data) if 0 in data[:4] else _level_5(data))
        array = variables[request.choose(list(variables), "numeric variable")]()
    return from_array(array, request)


class _Elements:
    """The tagged pieces of one variable, unpacked only as far as they are asked for."""

    def __init__(self, data: memoryview, order: str, compressed: bool) -> None:
        self._rest: bytes | memoryview = data
        self._order = order
        self._unpacker = zlib.decompressobj() if compressed else None
        if compressed:
            self._read(8)

    def _read(self, size: int) -> bytes:
        if self._unpacker and size:
            piece = self._unpacker.decompress(self._rest, size)
            self._rest = self._unpacker.unconsumed_tail
        else:
            piece, self._rest = bytes(self._rest[:size]), self._rest[size:]
        if len(piece) < size:
            raise ValueError("a variable ends early")
        return piece

    def next(self, most: int) -> Array:
        """The numbers in the next element, of which there may be this many."""
        tag = self._read(8)
        kind, size = struct.unpack(self._order + "II", tag)
        small = kind >> 16
        dtype = np.dtype(self._order + _STORED[1 if kind & 0xFFFF == 16 else kind & 0xFFFF])
        if (small or size) > most * dtype.itemsize:
            raise ValueError("a variable is longer than its shape allows")
        data = tag[4 : 4 + small] if small else self._read(size + -size % 8)[:size]
        return np.frombuffer(data, dtype)

    def finish(self) -> None:
        """Reach the checksum, so that damage inside compressed numbers shows."""
        if self._unpacker:
            self._unpacker.decompress(self._rest, 64)
            if not self._unpacker.eof:
                raise ValueError("a compressed variable does not end where it should")


def _level_5(data: bytes) -> Iterator[Variable]:
    order, start = "<" if data[126:128] == b"IM" else ">", 128
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        if kind not in (_MATRIX, _COMPRESSED) or start + 8 + size > len(data):
            raise ValueError("a variable is cut short, or of no known kind")
        elements = _Elements(memoryview(data)[start + 8 :][:size], order, kind == _COMPRESSED)
        start += 8 + size
        flags = int(elements.next(2)[0])
        if flags & 0xFF in _CLASSES:
            shape = tuple(map(int, elements.next(64)))
            if name := elements.next(4096).tobytes().decode("latin-1"):
                yield name, functools.partial(_value, elements, flags, shape)


def _value(elements: _Elements, flags: int, shape: tuple[int, ...]) -> Array:
    if min(shape) < 0:
        raise ValueError("a size is negative")
    require_room(shape)
    size, is_sparse = math.prod(shape), flags & 0xFF == _SPARSE
    if is_sparse:
        rows, starts = elements.next(size + 1), elements.next(shape[1] + 1)
        count = int(starts[-1])
    # MATLAB stores numbers in the narrowest type that holds them.
    parts = [elements.next(size + 1) for _ in range(2 if flags & _COMPLEX else 1)]
    elements.finish()
    values = _joined([part.astype(_CLASSES[flags & 0xFF]) for part in parts])
    if not is_sparse:
        return values.reshape(shape, order="F")
    if not 0 <= count <= len(rows):
        raise ValueError("its index pointers do not fit its entries")
    # MATLAB mislabels the type of a logical sparse matrix, whose stored entries are all true.
    values = np.ones(count) if flags & _LOGICAL else values[:count]
    return scattered(shape, rows[:count], expanded(starts, count), values)


def _joined(parts: list[Array]) -> Array:
    if len(parts) == 1:
        return parts[0]
    if parts[0].dtype.kind != "f" and np.abs(np.array(parts, float)).max(initial=0) >= 2**53:
        raise InputError("its complex integers are too long for doubles. Save them as text")
    return from_parts(ComplexParts(*(x if x.dtype.kind == "f" else x.astype(float) for x in parts)))


def _level_4(data: bytes) -> Iterator[Variable]:
    start = 0
    while start < len(data):
        order = "<" if struct.unpack_from("<I", data, start)[0] < 1000 else ">"
        code, rows, columns, is_complex, length = struct.unpack_from(order + "5I", data, start)
        if code // 100 != (0 if order == "<" else 10) or is_complex > 1:
            raise ValueError("its numbers are of no known kind")
        dtype = np.dtype(order + ("f8", "f4", "i4", "i2", "u2", "u1")[code // 10 % 10])
        name = data[start + 20 :][:length].rstrip(b"\0").decode("latin-1")
        start += 20 + length
        require_room((rows, columns))
        values = np.frombuffer(data, dtype, rows * columns * (1 + is_complex), start)
        start += values.nbytes
        parts = [part.T for part in values.reshape(1 + is_complex, columns, rows)]
        if code % 10 != 1:
            yield name, functools.partial(_triplets if code % 10 else _joined, parts)


def _triplets(parts: list[Array]) -> Array:
    """Level 4 keeps a sparse matrix as rows (i, j, value), and its shape in the last one."""
    table = parts[0]
    rows, columns = table[:-1, :2].T.astype(np.int64) - 1
    shape = int(table[-1, 0]), int(table[-1, 1])
    return scattered(shape, rows, columns, _joined(list(table[:-1, 2:4].T)))
