"""Timing whole commands, as a user would meet them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from satchel.evaluation.running import all_cores
from satchel.problems.definition import Instance, Problem


class Finished(NamedTuple):
    result: dict[str, Any]
    seconds: float
    megabytes: float


@cache
def _processes() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(all_cores(), get_context("spawn"))


def in_processes(function: Callable[..., Any], cases: Sequence[Sequence[object]]) -> list[Any]:
    """One call for each case, as many at once as there are cores."""
    return list(_processes().map(function, *zip(*cases, strict=True)))


def write_instance(problem: Problem[Any], instance: Instance, folder: str) -> Path:
    path = Path(folder, "instance.json")
    path.write_text(json.dumps(problem.document(instance)))
    return path


def solve_in_a_process(*arguments: object, environment: Mapping[str, str] | None = None) -> Finished:
    """Run `satchel solve` on one instance. Time and peak memory include starting Python and reading the file."""
    command = [sys.executable, "-m", "satchel", "solve", *map(str, arguments), "--json"]
    output, seconds, megabytes = finish(command, {**os.environ, **(environment or {})})
    return Finished(json.loads(output), seconds, megabytes)


def finish(command: Sequence[str], environment: Mapping[str, str]) -> tuple[bytes, float, float]:
    """A command's output, seconds and peak megabytes."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, env=environment)
    assert process.stdout
    output = process.stdout.read()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return output, time.perf_counter() - began, usage.ru_maxrss / per_megabyte
