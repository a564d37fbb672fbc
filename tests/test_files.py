import pytest

import carapana as cp
from carapana.files import write_whole


def test_a_failure_midway_leaves_every_file_as_it_was(tmp_path):
    def disk_fills():
        yield b"half"
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(cp.CarapanaError, match="No space left"):
        write_whole({tmp_path / "a": [b"new"], tmp_path / "b": disk_fills()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
