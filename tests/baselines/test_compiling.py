import subprocess
import sys

KERNEL = """
import logging
from satchel.baselines.compiling import kernel
from part import answer

@kernel
def ask():
    return answer()

logging.basicConfig(level=logging.INFO)
print(ask())
"""


def test_a_kernel_is_cached_until_a_subroutine_in_another_file_changes(tmp_path):
    def run(value):
        part = f"from satchel.baselines.compiling import subroutine\n@subroutine\ndef answer():\n    return {value}\n"
        (tmp_path / "part.py").write_text(part)
        done = subprocess.run([sys.executable, "-B", "whole.py"], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.strip(), "Compiling" in done.stderr

    (tmp_path / "whole.py").write_text(KERNEL)
    assert [run(1), run(1), run(2)] == [("1", True), ("1", False), ("2", True)]
