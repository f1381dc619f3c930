"""Gaps, confidence intervals and performance profiles."""

import math
from collections.abc import Sequence

import numpy as np

from satchel.problems.definition import Number

CONFIDENCE = 0.95


def gap(objective: Number, reference: Number, maximise: bool) -> float:
    """How far an objective falls short, in percent of the reference; of 1 where the reference is 0."""
    return 100 * (reference - objective if maximise else objective - reference) / (abs(reference) or 1)


def half_interval(values: Sequence[float]) -> float | None:
    """Half the width of Student's interval for the mean; None for fewer than two values."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    return float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * np.std(values, ddof=1) / math.sqrt(len(values)))


def profile(values: Sequence[float | None]) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct value, and the share of all entries that are at most it. None never counts."""
    levels, counts = np.unique([value for value in values if value is not None], return_counts=True)
    return levels, np.cumsum(counts) / len(values)


def time_ratios(seconds: Sequence[Sequence[float | None]]) -> list[list[float | None]]:
    """Dolan and More's ratios: each method's times (a row, None for a failure) over the instance's fastest."""
    fastest = [min((time for time in times if time is not None), default=1.0) for times in zip(*seconds, strict=True)]
    return [
        [None if time is None else max(time, 1e-7) / max(best, 1e-7) for time, best in zip(row, fastest, strict=True)]
        for row in seconds
    ]
