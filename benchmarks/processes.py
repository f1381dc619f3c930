"""Timing whole commands, as a user would meet them."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import satchel
from satchel.evaluation.results import Result
from satchel.evaluation.running import all_cores
from satchel.problems.definition import Instance, Problem

_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)[2]
print()
print(time.perf_counter() - began, usage.ru_maxrss)
"""
"""A process's peak memory counts that of the one which started it, so a small one starts the command."""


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


def solve_alone(problem: str, instance: Instance, method: str, seconds: float) -> Result:
    return satchel.solve(problem, instance, method, time_limit=seconds, workers=1)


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
    done = subprocess.run([sys.executable, "-Sc", _LAUNCHER, *command], stdout=subprocess.PIPE, env=environment)
    output, _, measured = done.stdout.rstrip().rpartition(b"\n")
    seconds, peak = map(float, measured.split())
    return output, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)
