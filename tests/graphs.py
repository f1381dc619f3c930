"""Graphs to test on, and answers found without any of satchel's solvers."""

from fractions import Fraction
from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from satchel.problems.btsp import Btsp

COST_KINDS = (
    st.integers(-3, 3),
    st.integers(1, 50),
    st.integers(-(10**6), 10**6),
    st.tuples(st.integers(-3, 3), st.integers(0, 9)).map(lambda parts: 1000 * parts[0] + parts[1]),
    st.integers(-20, 20).map(lambda half: 2 * half + 1),
    st.integers(-30, 30).map(lambda tenths: tenths / 10),
    st.floats(0.001, 1) | st.floats(-1, -0.001),
    st.tuples(st.integers(-2, 2), st.integers(0, 9)).map(lambda parts: 10**25 * parts[0] + parts[1]),
)


def graph(pairs, **keys):
    """Pairs cost 1 unless they carry a cost."""
    edges = [(*pair, 1)[:3] for pair in pairs]
    return Btsp(vertices=1 + max(max(edge[:2]) for edge in edges), edges=edges, **keys)


def ring(*vertices):
    return list(zip(vertices, [*vertices[1:], vertices[0]], strict=True))


def petersen(size=5):
    """The generalised Petersen graph GP(size, 2), which has no tour exactly when size leaves 5 on division by 6."""
    spokes = [(k, size + k) for k in range(size)]
    return graph(ring(*range(size)) + spokes + [(size + k, size + (k + 2) % size) for k in range(size)])


@st.composite
def small_graphs(draw, most=7):
    size, cost = draw(st.integers(3, most)), draw(st.sampled_from(COST_KINDS))
    pairs = list(combinations(range(size), 2))
    missing = draw(st.sets(st.sampled_from(pairs), max_size=len(pairs) // 2))
    edges = [(*pair, draw(cost)) for pair in pairs if pair not in missing]
    fixed = draw(st.lists(st.sampled_from(edges), max_size=2)) if draw(st.integers(0, 3)) == 0 else []
    return Btsp(vertices=size, edges=edges, fixed=[edge[:2] for edge in fixed])


def costs_of(instance):
    return {frozenset(edge[:2]): Fraction(str(edge[2])) for edge in instance.edges}


def cost_of(instance, solution):
    costs = costs_of(instance)
    return abs(sum(costs[frozenset(pair)] for pair in ring(*solution["tour"])))


def brute_force(instance):
    """None if there is no tour."""
    costs, fixed = costs_of(instance), set(map(frozenset, instance.fixed or ()))
    paths = [[0]]
    for _ in range(instance.vertices - 1):
        paths = [
            [*p, v] for p in paths for v in range(instance.vertices) if v not in p and frozenset((p[-1], v)) in costs
        ]
    tours = [set(map(frozenset, ring(*path))) for path in paths if frozenset((path[-1], 0)) in costs]
    return min((abs(sum(map(costs.get, tour))) for tour in tours if fixed <= tour), default=None)


def reachable_sums(instance):
    """Held and Karp's table with a set of sums in each cell, for integer costs and up to about 14 vertices."""
    near = [{} for _ in range(instance.vertices)]
    for one, other, cost in instance.edges:
        near[one][other] = near[other][one] = cost
    layer = {(1, 0): [np.zeros(1, int)]}
    for _ in range(instance.vertices - 1):
        following = {}
        for (visited, last), parts in layer.items():
            sums = np.unique(np.concatenate(parts))
            for onward, cost in near[last].items():
                if not visited >> onward & 1:
                    following.setdefault((visited | 1 << onward, onward), []).append(sums + cost)
        layer = following
    return np.concatenate(
        [part + near[last][0] for (_, last), parts in layer.items() if 0 in near[last] for part in parts]
    )
