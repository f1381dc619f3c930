import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import satchel
from satchel.baselines.knapsack import dp, states
from satchel.baselines.knapsack.cardinality import cardinality_bound
from satchel.baselines.knapsack.greedy import break_rank, dantzig_bound, greedy_ranks
from satchel.baselines.knapsack.integers import rank_items
from satchel.problems.knapsack.generator import PISINGER_TYPES
from satchel.problems.methods import Budget
from tests.knapsacks import bellman, brute_force, exact, knapsack, profit_of, small_knapsacks, stubborn


def pisinger(kind, size=60, count=10, top=200):
    return satchel.generate("knapsack", f"pisinger:type={kind},range={top}", size=size, count=count)


@pytest.mark.parametrize("method", ["dp", "exact"])
@settings(max_examples=400)
@given(small_knapsacks())
def test_exact_methods_equal_brute_force(method, instance):
    result = satchel.solve("knapsack", instance, method)
    assert (result.status, profit_of(instance, result.solution)) == ("optimal", brute_force(instance))


@given(small_knapsacks())
def test_greedy_packs_by_ratio_and_skips_what_does_not_fit(instance):
    def ratio(item):
        return exact(instance.profits[item]) / exact(instance.weights[item]) if instance.weights[item] else math.inf

    room, profit = exact(instance.capacity), 0
    for item in sorted(range(instance.size), key=ratio, reverse=True):
        if exact(instance.weights[item]) <= room:
            room, profit = room - exact(instance.weights[item]), profit + exact(instance.profits[item])
    result = satchel.solve("knapsack", instance, "greedy")
    assert profit_of(instance, result.solution) == profit
    assert result.status == "feasible" or profit == brute_force(instance)


@pytest.mark.parametrize("kind", PISINGER_TYPES)
def test_dp_equals_the_textbook_table_on_every_type(kind):
    instances = pisinger(kind, "20-250", top=100 if kind == 9 else 500)
    results = satchel.solve("knapsack", instances, "dp")
    assert [(each.status, each.objective) for each in results] == [("optimal", bellman(each)) for each in instances]


@given(small_knapsacks(most=2), st.integers(4, 6), st.integers(1, 4))
def test_many_copies_of_a_few_items_equal_brute_force(few, copies, roomier):
    instance = knapsack(few.profits * copies, few.weights * copies, few.capacity * roomier)
    result = satchel.solve("knapsack", instance, "dp")
    assert (result.status, profit_of(instance, result.solution)) == ("optimal", brute_force(instance))


@pytest.mark.parametrize("kind", [1, 2, 3, 6, 9, 16])
def test_highs_equals_the_textbook_table(kind):
    instances = pisinger(kind, 25, 4)
    results = satchel.solve("knapsack", instances, "exact")
    assert [(each.status, each.objective) for each in results] == [("optimal", bellman(each)) for each in instances]


@pytest.mark.parametrize("kind", [3, 4, 13, 14])
def test_numbers_past_64_bits_give_the_same_optimum(kind):
    for small in pisinger(kind, count=3):
        # The extra unit of weight per item keeps any common divisor from shortening the numbers again.
        weights = [weight * 10**20 + 1 for weight in small.weights]
        result = satchel.solve("knapsack", knapsack(small.profits, weights, small.capacity * 10**20 + small.size))
        assert (result.status, result.objective) == ("optimal", bellman(small))


@pytest.mark.parametrize("kind", [2, 3, 5, 13, 14, 16])
def test_a_sweep_too_narrow_to_prove_keeps_a_true_bound(kind, monkeypatch):
    monkeypatch.setattr(dp, "WIDTHS", (4,))
    instances = pisinger(kind)
    results = satchel.solve("knapsack", instances, "dp")
    assert all(
        result.objective <= bellman(each) <= result.bound for each, result in zip(instances, results, strict=True)
    )
    assert "feasible" in {result.status for result in results}


@pytest.mark.parametrize("method", ["dp:iterations=0", "dp:iterations=5", "exact:iterations=0", "exact:iterations=1"])
def test_stopping_early_keeps_a_true_bound_and_repeats(method):
    instances = pisinger(14, count=5)
    results, again = (satchel.solve("knapsack", instances, method, workers=1) for _ in range(2))
    assert all(
        result.objective <= bellman(each) <= result.bound for each, result in zip(instances, results, strict=True)
    )
    assert [result.solution for result in results] == [result.solution for result in again]


def test_packings_are_traced_through_pruned_archives(monkeypatch):
    monkeypatch.setattr(states, "CHOICE_BITS", 3)
    monkeypatch.setattr(states, "TIDY_FROM", 1)
    for instance in pisinger(16) + pisinger(13):
        assert satchel.solve("knapsack", instance).objective == bellman(instance)


@pytest.mark.parametrize("kind", [3, 4, 5, 9, 14])
def test_the_cardinality_bound_is_true_and_tighter_than_dantzigs(kind):
    tighter = 0
    for instance in pisinger(kind, 30, 20, 100):
        ranked = rank_items(instance)
        if break_rank(ranked) < len(ranked.profits):
            bound = cardinality_bound(ranked, ranked.value(greedy_ranks(ranked)))
            assert ranked.objective(bound) >= bellman(instance)
            tighter += bound < dantzig_bound(ranked)
    assert tighter >= 5


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_hard_instance_is_not_called_optimal_when_time_runs_out(method):
    result = satchel.solve("knapsack", stubborn(), method, time_limit=0.2)
    assert result.status == "feasible"
    assert satchel.solve("knapsack", stubborn(), "greedy").objective <= result.objective < result.bound


def test_a_stop_ends_dp_with_its_best_so_far():
    budget = Budget(3600, report=lambda objective: budget.stop.set())
    answer = dp.dp(stubborn(), None, budget)
    assert satchel.check("knapsack", stubborn(), answer.solution).valid
    assert not answer.proven
