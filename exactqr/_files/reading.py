"""`read`: tell a file's format by its contents, and hand it to that format's reader."""

import io
import os
import warnings
import zipfile

from exactqr._errors import InputError, TooLarge
from exactqr._files import arrays, market, source
from exactqr._files.job import Job, Loaded
from exactqr._matrix.entries import FloatReading
from exactqr._matrix.matrix import Matrix


def read(path: str | os.PathLike[str], *, floats: FloatReading = None) -> Matrix:
    """The matrix in a file, exactly."""
    job = Job(floats=floats)
    loaded = load(os.fspath(path), job)
    for note in job.notes:
        warnings.warn(note, stacklevel=2)
    return loaded.matrix


def load(path: str, job: Job) -> Loaded:
    file, job.member = source.split_member(path)
    try:
        data = source.contents(file)
        if data.startswith(arrays.NPY):
            return arrays.load_npy(data, job)
        if data.startswith(arrays.ZIP):
            return arrays.load_npz(zipfile.ZipFile(io.BytesIO(data)), job)
        return market.load(source.decoded(data, job), job)
    except (InputError, TooLarge) as error:
        raise type(error)(f"Cannot read {path}: {str(error).rstrip('.')}.") from None
