import pytest

import satchel
from tests.knapsacks import knapsack


@pytest.mark.parametrize(
    ("items", "rule"),
    [
        ([0, 1, 2], "the items weigh 12, which is over the capacity of 9"),
        ([0, 0], "item 0 is packed 2 times"),
        ([3], "item 3 does not exist"),
        ([-1], "item -1 does not exist"),
        ([True], "item True does not exist"),
        ([[0]], "does not exist"),
        ("01", "no list of 'items'"),
    ],
)
def test_each_broken_rule_is_named(items, rule):
    (broken,) = satchel.check("knapsack", knapsack([1, 2, 3], [3, 4, 5], 9), {"items": items}).broken
    assert rule in broken


def test_decimals_add_up_as_they_are_written():
    verdict = satchel.check("knapsack", knapsack([0.1, 0.2], [0.1, 0.2], 0.3), {"items": [0, 1]})
    assert (verdict.valid, verdict.objective) == (True, 0.3)


def test_one_unit_too_many_is_seen_at_any_magnitude():
    assert not satchel.check("knapsack", knapsack([1, 1], [10**35, 1], 10**35), {"items": [0, 1]}).valid


def test_a_misstated_objective_is_a_broken_rule():
    claim = {"objective": 10**18 + 1, "solution": {"items": [0]}}
    assert "comes to 1000000000000000000" in satchel.check("knapsack", knapsack([10**18], [1], 1), claim).broken[0]
