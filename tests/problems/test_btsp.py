import contextlib
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import satchel
from satchel import InputError
from satchel.problems.btsp.obstacles import obstacle
from tests.graphs import brute_force, graph, petersen, ring, small_graphs

SQUARE = {(0, 1, 5), (1, 2, -3), (2, 3, 4), (0, 3, -7), (0, 2, 9)}
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
LAYOUTS = {
    "json": '{"problem": "btsp", "vertices": 4, "edges": [[0, 1, 5], [1, 2, -3], [2, 3, 4], [3, 0, -7], [0, 2, 9]]}',
    "competition": "4 5\n0 1 5\n1 2 -3\n2 3 4\n0 3 -7\n0 2 9\n",
    "dimacs": "c a square\np edge 4 5\ne 1 2 5\ne 2 3 -3\nc and more\ne 3 4 4\ne 4 1 -7\ne 1 3 9\n",
    "table": "Roads\n\nFrom;To;Cost (EUR)\n10;20;5\n20;30;-3,0\n30;40;4\n40;10;-7\n10;30;9\n20;10;5\n",
}
HCP = "TYPE : HCP\nDIMENSION : 4\nEDGE_DATA_FORMAT : EDGE_LIST\nEDGE_DATA_SECTION\n1 2\n2 3\n3 4\n4 1\n1 3\n-1\n"


def tsp(count, weight_type, section):
    return f"NAME: a\nTYPE: TSP (by someone)\nDIMENSION : {count}\nEDGE_WEIGHT_TYPE: {weight_type}\n{section}\n  EOF\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a").write_bytes(text.encode(encoding))
        return satchel.read("btsp", tmp_path / "a")[0]

    return read


def edges(instance):
    return {(min(one, other), max(one, other), cost) for one, other, cost in instance.edges}


@pytest.mark.parametrize(
    ("layout", "tour"),
    [("json", [0, 1, 2, 3]), ("competition", [0, 1, 2, 3]), ("dimacs", [1, 2, 3, 4]), ("table", [10, 20, 30, 40])],
)
def test_each_layout_is_read_and_tours_use_its_numbers(read, layout, tour):
    instance = read(LAYOUTS[layout].replace("\n", "\r\n"), "utf-16")
    assert edges(instance) == SQUARE
    assert satchel.check("btsp", instance, {"tour": tour}).objective == 1
    assert sorted(satchel.solve("btsp", instance).solution["tour"]) == tour


def test_a_table_with_one_likely_heading_is_not_taken_for_a_graph(tmp_path):
    (tmp_path / "graph").write_text(LAYOUTS["competition"])
    (tmp_path / "index.csv").write_text("instance,source\ngraph,mine\n")
    assert [instance.name for instance in satchel.read("btsp", tmp_path)] == ["graph"]


def test_named_vertices_stay_text(read):
    assert read("u,v,weight\n007,7,1\n7,Zoë,1\nZoë,007,1\n").ids == ("007", "7", "Zoë")


def test_hcp_edges_cost_nothing_and_may_be_fixed(read):
    instance = read(HCP + "FIXED_EDGES :\n 1 3\n-1 \nEOF")
    assert (edges(instance), instance.fixed) == ({(*edge[:2], 0) for edge in SQUARE}, ((0, 2),))
    assert satchel.check("btsp", instance, {"tour": [1, 2, 3, 4]}).broken == ("the fixed edge 1-3 is not used",)
    listed = HCP.replace("EDGE_LIST", "ADJ_LIST").split("1 2")[0] + "1 2 3 4 -1\n3 2 4 -1\n-1\n"
    assert edges(read(listed)) == edges(instance)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", " ".join(map(str, MATRIX.ravel()))),
        ("UPPER_ROW", "1 2 3\n4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0\n3 5 6 0"),
    ],
)
def test_tsplibs_matrix_layouts(read, layout, numbers):
    instance = read(tsp(4, "EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}"))
    assert edges(instance) == {(*pair, MATRIX[pair]) for pair in combinations(range(4), 2)}


# One and a half degrees along the equator of a sphere of radius 6378.388 are 166.99 km, to which TSPLIB adds 1.
@pytest.mark.parametrize(
    ("metric", "point", "length"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_2D", "1 1", 1),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "3 -4", 7),
        ("MAX_2D", "3 -4", 4),
        ("ATT", "10 0", 4),
        ("GEO", "0 -1.30", 167),
    ],
)
def test_tsplibs_distances(read, metric, point, length):
    assert read(tsp(2, metric, f"NODE_COORD_SECTION\n1 0 0\n2 {point}")).edges == ((0, 1, length),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1000000000 5", "up to 500,000"),
        ("4 6\n0 1 5\n", "announces 6 edges"),
        ("3 1\n0 3 5\n", "line 2: the vertex is 3, not a whole number from 0 up to 2"),
        ("3 1\n0 1 5\n1 2 5\n", "line 3: the file goes on"),
        ("3 1\n1 1 5\n", "to itself"),
        ("3 2\n0 1 5\n1 0 6\n", "costs both 5 and 6"),
        ("p edge 3 2\ne 1 2\ne 2 3 4\n", "line 3: .* on every such line or on none"),
        ("from,to,cost\na,b,1\nb,a,2\n", "row 3, column 'cost': b-a costs 1 on row 2"),
        ("from,to,cost\na,,1\n", "row 2, column 'to'"),
        ('{"vertices": 2, "edges": [[0, 2, 1]]}', "vertices run from 0 to 1"),
        ('{"vertices": 2, "edges": [[0, 1]]}', r"edges\[0\]\[2\]"),
        (HCP.replace("HCP", "ATSP"), "no direction"),
        (HCP.replace("4 1", "5 1"), "line 8: the vertex is 5"),
        (tsp(100_000, "EUC_2D", ""), "limit"),
        (tsp(3, "EUC_2D", "NODE_COORD_SECTION\n1 0 0\n2 1 1"), "each of the vertices 1 to 3"),
        (tsp(2, "XRAY1", "NODE_COORD_SECTION\n1 0 0\n2 1 1"), "unknown EDGE_WEIGHT_TYPE"),
        (tsp(2, "EXPLICIT", "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1 2 0"), "not symmetric"),
        (tsp(3, "EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2"), "has 3 numbers, not 2"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(
    st.sampled_from([*LAYOUTS.values(), HCP, tsp(3, "GEO", "NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 0")]),
    st.integers(0, 200),
    st.integers(0, 6),
    st.text("019 ,:.-e\npc", max_size=4),
)
def test_a_damaged_file_gives_a_valid_graph_or_a_message(tmp_path_factory, text, place, cut, patch):
    path = tmp_path_factory.getbasetemp() / "damaged"
    place %= len(text)
    path.write_text(text[:place] + patch + text[place + cut :])
    with contextlib.suppress(InputError):
        (instance,) = satchel.read("btsp", path)
        assert all(0 <= vertex < instance.vertices for edge in instance.edges for vertex in edge[:2])


@pytest.mark.parametrize(
    ("tour", "rule"),
    [
        ([0, 1, 3, 2], "there is no edge from 1 to 3"),
        ([0, 1, 2], "vertex 3 is not visited"),
        ([0, 1, 2, 3, 0], "vertex 0 is visited 2 times"),
        ([0, 1, 2, 4], "vertex 4 does not exist"),
        ([0, True, 2, 3], "vertex True does not exist"),
        (None, "the solution has no list 'tour'"),
    ],
)
def test_each_broken_rule_is_named(tour, rule):
    assert satchel.check("btsp", graph(SQUARE), {"tour": tour}).broken == (rule,)


@pytest.mark.parametrize(
    ("pairs", "reason"),
    [
        ([*ring(0, 1, 2), (2, 3)], "vertex 3 has degree 1"),
        ([*ring(0, 1, 2), *ring(3, 4, 5)], "not connected"),
        ([*ring(0, 1, 2), *ring(3, 4, 5), (2, 3)], "the edge 2-3 is a bridge"),
        ([*ring(0, 1, 2), *ring(2, 3, 4)], "vertex 2 is a cut vertex"),
        ([*ring(0, 1, 2), *ring(0, 3, 4)], "vertex 0 is a cut vertex"),
        ([(one, other) for one in range(3) for other in range(3, 7)], "sides of 4 and 3|sides of 3 and 4"),
        ([(0, 1), *((end, middle) for end in (0, 1) for middle in (2, 3, 4))], "would need 3 edges"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "greedy", "ails"])
def test_a_simple_obstacle_is_named(pairs, reason, method):
    result = satchel.solve("btsp", graph(pairs), method)
    assert (result.status, result.solution) == ("infeasible", None)
    assert any(words in result.note for words in reason.split("|"))


@settings(max_examples=300)
@given(small_graphs())
def test_an_obstacle_is_never_claimed_falsely(instance):
    assert obstacle(instance) is None or brute_force(instance) is None


def test_a_graph_without_a_simple_obstacle_has_none_claimed():
    assert obstacle(petersen()) is None


@pytest.mark.parametrize(
    ("spec", "count"),
    [("uniform", 200), ("uniform:degree=2", 50), ("competition:degree=30", 750), ("uniform:complete=true", 1225)],
)
def test_generated_graphs_are_simple_and_have_a_tour(spec, count):
    for instance in satchel.generate("btsp", spec, size=50, count=3):
        assert len({edge[:2] for edge in edges(instance)}) == len(instance.edges) == count
        assert satchel.solve("btsp", instance, "search:iterations=0").solution


def test_competition_costs_are_the_twenty_of_the_competition():
    expected = {100_000 * k + 10 * k + 1 for k in range(1, 11)} | {100_000 * k - 11 - k for k in range(-10, 0)}
    assert {edge[2] for edge in satchel.generate("btsp", "competition", size=200)[0].edges} == expected
