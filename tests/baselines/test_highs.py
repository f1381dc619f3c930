import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from satchel.baselines import highs
from satchel.problems.methods import Budget


def cover(least):
    return highs.Model(np.array([3.0, 2, 4]), csr_array([[1.0, 1, 1]]), least, math.inf)


def market_split():
    """Equations that branch and bound needs hours for. Slack makes solutions easy and proof hard."""
    matrix = np.random.default_rng(0).integers(100, size=(7, 60))
    sides, slack = matrix.sum(axis=1) // 2, np.arange(74) >= 60
    columns = np.hstack([matrix, np.eye(7), -np.eye(7)])
    return highs.Model(slack * 1.0, csr_array(columns), sides, sides, upper=np.where(slack, math.inf, 1))


@pytest.mark.parametrize("workers", [1, 2])
def test_each_solve_has_its_own_thread_count(workers):
    outcome = highs.solve(cover(2), Budget(60, workers=workers))
    assert (outcome.status, outcome.values.round().tolist(), outcome.bound) == ("optimal", [1, 1, 0], 5)


def test_an_impossible_model_is_infeasible():
    outcome = highs.solve(cover(4), Budget(60))
    assert (outcome.status, outcome.values) == ("infeasible", None)


def test_a_stop_keeps_the_last_solution_and_the_next_solve_works():
    budget = Budget(3600)
    outcome = highs.solve(market_split(), budget, on_solution=lambda values: budget.stop.set())
    assert outcome.status == "stopped"
    assert market_split().matrix @ outcome.values == pytest.approx(market_split().row_lower)
    assert highs.solve(cover(1), Budget(60)).bound == 2
