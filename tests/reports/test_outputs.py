import csv
import json
import re

import pytest
from python_calamine import CalamineWorkbook

import satchel
from tests.commands import run

NAMES = ["=1+1", "</script><b>x", "007", "Zoë"]


def without_plotly(path):
    return re.sub(r"<script>.*?</script>\n</head>", "", path.read_text(), flags=re.DOTALL)


def figures(page):
    return [json.loads(text) for text in re.findall(r'<script type="application/json">(.*?)</script>', page)]


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    instance = {"name": "<i>", "profits": [10**17 + 1, 2, 3, 4], "weights": [1] * 4, "capacity": 4, "ids": NAMES}
    (folder / "a.json").write_text(json.dumps(instance))
    run("solve", "knapsack", "a.json", *(f"--out=r.{ending}" for ending in ("csv", "xlsx", "html")), cwd=folder)
    return folder


def test_names_stay_text_in_csv(outputs):
    rows = list(csv.DictReader((outputs / "r.csv").read_text("utf-8-sig").splitlines()))
    assert [row["id"] for row in rows] == ["'=1+1", *NAMES[1:]]


def test_names_stay_text_and_long_integers_exact_in_xlsx(outputs):
    _, *rows = CalamineWorkbook.from_path(outputs / "r.xlsx").get_sheet_by_name("solution").to_python()
    assert [row[2:4] for row in rows] == [list(pair) for pair in zip(NAMES, [str(10**17 + 1), 2, 3, 4], strict=True)]


def test_names_stay_text_in_html(outputs):
    page = without_plotly(outputs / "r.html")
    assert not re.search("<[bi]>", page)
    assert figures(page)[0]["data"][1]["text"][1] == "&lt;/script&gt;&lt;b&gt;x"


def test_an_evaluations_files_agree_and_its_report_needs_no_network(tmp_path):
    evaluation = satchel.evaluate("knapsack", methods=["rollout", "dp"], size="20-40", count=30, out=tmp_path)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    stored, page = json.loads((tmp_path / "evaluation.json").read_text()), without_plotly(tmp_path / "report.html")
    greedy = [float(row["gap_percent"]) for row in rows if row["method"] == "greedy"]
    assert greedy == evaluation.gaps["greedy"]
    assert stored["summaries"][0]["mean_gap"] == pytest.approx(sum(greedy) / 30)
    boxes, _, trade, quality, speed = figures(page)
    assert boxes["data"][0]["x"] == greedy
    assert trade["data"][0]["y"] == [stored["summaries"][0]["mean_gap"]]
    assert quality["data"][0]["y"][0] == speed["data"][0]["y"][-1] == greedy.count(0) / 30
    assert "Plotly.newPlot" in page
    assert not re.search("https?:|src=|href=", page)


def test_a_tour_is_drawn_with_its_running_sum(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,cost\n<b>,y,0.1\ny,z,0.2\nz,<b>,-0.5\n")
    run("solve", "btsp", "a.csv", "--out=r.html", cwd=tmp_path)
    page = without_plotly(tmp_path / "r.html")
    tour, sums = figures(page)
    assert [len(trace["x"]) // 3 for trace in tour["data"][:3]] == [3, 2, 1]
    assert sums["data"][0]["y"] in ([0, 0.1, 0.3, -0.2], [0, -0.5, -0.3, -0.2])
    assert "<b>" not in page
