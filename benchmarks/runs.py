"""Training runs for the benchmarks, each a process on one thread, and how their agents do on fresh instances."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import satchel
from benchmarks.tables import SEED
from satchel.catalogue import entry
from satchel.evaluation.comparison import gaps_among
from satchel.evaluation.running import all_cores

ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1"}
# The last checkpoint is measured, so validation need take no time.
UNVALIDATED = {"threads": 1, "validation.count": 2, "validation.times": 1}
TESTS = {
    "knapsack": ("uniform:size=50-200+pisinger:size=20-200", 2000, "dp"),
    "btsp": ("uniform:size=20-100+competition:size=20-100", 1000, "greedy"),
    "senbrp": ("paper:size=30-70,gamma=0.2-0.95", 200, "search:iterations=20000"),
}
"""The distribution, the count, and the method against which agents are measured."""


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def command(config: str, folder: Path, settings: Mapping[str, Any], *flags: object) -> list[str]:
    assignments = [word for key, value in settings.items() for word in ("--set", f"{key}={_toml(value)}")]
    return [sys.executable, "-m", "satchel", "train", config, "--out", str(folder), *assignments, *map(str, flags)]


def train(config: str, folder: Path, settings: Mapping[str, Any], *flags: object) -> Path:
    subprocess.run(
        command(config, folder, {**UNVALIDATED, **settings}, *flags), env=ONE_THREAD, check=True, capture_output=True
    )
    return folder


def side_by_side(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    with ThreadPoolExecutor(all_cores()) as threads:
        return list(threads.map(lambda job: job(), jobs))


def metrics(folder: Path) -> list[dict[str, float]]:
    return [json.loads(line) for line in (folder / "metrics.jsonl").read_text().splitlines()]


@cache
def _references(problem: str, seed: int) -> tuple[list[Any], list[Any]]:
    distribution, count, method = TESTS[problem]
    instances = satchel.generate(problem, distribution, count=count, seed=seed)
    return instances, satchel.solve(problem, instances, method, workers=1)


def score(problem: str, method: str, seed: int = SEED) -> float:
    """The mean gap in percent; for btsp, whose optima are near 0, the geometric mean of the cost over greedy's."""
    instances, references = _references(problem, seed)
    pairs = list(zip(satchel.solve(problem, instances, method, workers=1), references, strict=True))
    if problem == "btsp":
        return geometric_mean((ours.objective + 1) / (theirs.objective + 1) for ours, theirs in pairs)
    gaps = (gaps_among(entry(problem).problem, instance, pair) for instance, pair in zip(instances, pairs, strict=True))
    return fmean(ours - theirs for ours, theirs in gaps)


def last_agent(folder: Path) -> str:
    return f"agent:checkpoint={folder / 'latest.safetensors'}"
