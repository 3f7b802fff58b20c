import warnings

import pytest

import exactqr as xq


@pytest.fixture
def reading(tmp_path):
    """Save text or bytes, and read them. Gives the matrix, and the notes as one string."""

    def read(content, name="A.txt", **options):
        file = tmp_path / name.partition(":")[0]
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            matrix = xq.read(tmp_path / name, **options)
        return matrix, " ".join(str(warning.message) for warning in caught)

    return read
