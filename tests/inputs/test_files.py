import errno

import pytest

from satchel import InputError
from satchel.inputs.files import replacing, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "a") as partial:
            partial.write_text("ne")
            raise OSError(errno.ENOSPC, "No space left on device")

    write_text(tmp_path / "a", "old")
    with pytest.raises(InputError, match="No space left"):
        fill_the_disk()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]
