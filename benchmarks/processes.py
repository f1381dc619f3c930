"""Timing whole commands, as a user would meet them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from satchel.problems.definition import Instance, Problem


class Finished(NamedTuple):
    result: dict[str, Any]
    seconds: float
    megabytes: float


def write_instance(problem: Problem[Any], instance: Instance, folder: str) -> Path:
    path = Path(folder, "instance.json")
    path.write_text(json.dumps(problem.document(instance)))
    return path


def solve_in_a_process(*arguments: object, environment: Mapping[str, str] | None = None) -> Finished:
    """Run `satchel solve` on one instance. Time and peak memory include starting Python and reading the file."""
    command = [sys.executable, "-m", "satchel", "solve", *map(str, arguments), "--json"]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, env={**os.environ, **(environment or {})})
    assert process.stdout
    output = process.stdout.read()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return Finished(json.loads(output), time.perf_counter() - began, usage.ru_maxrss / per_megabyte)
