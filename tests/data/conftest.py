import warnings

import pytest

import carapana as cp


@pytest.fixture
def save(tmp_path):
    def write(content, name="a.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    """Reads text, bytes or paths. Warnings are silenced here, and checked through `str()`."""

    def read_quietly(given, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cp.CarapanaWarning)
            return cp.read_series(save(given) if isinstance(given, str | bytes) else given, **options)

    return read_quietly
