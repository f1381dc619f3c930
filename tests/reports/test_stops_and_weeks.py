"""Run sheets and maps for stop selection, and timetables for assistants."""

import json
import shutil

import pytest

from tests.commands import EXAMPLES, run
from tests.outputs import HOSTILE, solve


def test_a_towns_sheets_and_map_agree_with_the_result(tmp_path, visit):
    result, rows, workbook = solve(tmp_path, "stops", EXAMPLES / "stops/town.csv")
    routes, assignment = result["solution"]["routes"], result["solution"]["assignment"]
    assert [row["stop"] for row in sorted(rows, key=lambda row: row["student"])] == assignment
    assert all("08:05" <= row["pickup"] < "08:30" and int(row["walk"]) <= 750 for row in rows)
    assert workbook.sheet_names[3:] == [f"bus {bus + 1}" for bus in range(len(routes))]
    page = visit(tmp_path / "plan.html")
    assert page.locator("article tbody td:nth-child(3)").all_inner_texts() == [row["stop"] for row in rows]
    assert page.locator(".map .textpoint").count() == sum(map(len, routes)) + 1
    assert page.locator(".map .scatterlayer .point").count() == 54 + 16 + 1


def test_a_timetable_is_compared_with_this_years_and_its_sheets_read_back(tmp_path, visit):
    roster, current = EXAMPLES / "taarp/pupils.csv", shutil.copy(EXAMPLES / "taarp/this-year.csv", tmp_path)
    result, rows, workbook = solve(tmp_path, "taarp", roster, "--start", current)
    assert sum(float(row["travel"]) for row in rows) == pytest.approx(result["objective"], abs=0.2)
    assert workbook.sheet_names[2:] == ["week", *(f"assistant TA{each}" for each in range(1, 5))]
    for ending in ("csv", "xlsx"):
        assert (
            f"valid, objective {result['objective']}"
            in run("check", "taarp", roster, tmp_path / f"plan.{ending}").stdout
        )
    page = visit(tmp_path / "plan.html")
    assert page.locator("article tbody td:nth-child(1)").all_inner_texts() == [row["day"] for row in rows]
    assert "consecutive days" in result["note"]
    assert result["note"] in page.inner_text("body")
    assert "would destroy it" in run("solve", "taarp", roster, "--start", current, "--out", current, status=2).stderr


@pytest.mark.parametrize(("key", "people"), [("stops", "students"), ("taarp", "pupils")])
def test_a_matrix_alone_gives_a_map_and_names_stay_text(tmp_path, visit, key, people):
    document = json.loads((EXAMPLES / key / "small.json").read_text())
    if key == "stops":
        document |= {"school": None, "cost": [[0, 4, 5, 5], [4, 0, 2, 6], [5, 2, 0, 6], [5, 6, 6, 0]]}
    document[people][0]["id"] = HOSTILE
    (path := tmp_path / "a.json").write_text(json.dumps(document))
    solve(tmp_path, key, path)
    page = visit(tmp_path / "plan.html")
    assert HOSTILE in page.locator("article td").all_inner_texts()
    assert "laid out by the matrix" in page.inner_text(".credit")
