"""Sheets, itineraries and the space-time diagram of a plan with transfers."""

import json

from tests.commands import EXAMPLES, run
from tests.outputs import HOSTILE, solve


def test_sheets_itineraries_and_the_diagram_agree_with_the_result(tmp_path, visit):
    result, rows, workbook = solve(tmp_path, "darpt", path := EXAMPLES / "darpt/bookings.csv")
    routes = result["solution"]["routes"]
    visits = [(route["vehicle"], each["request"], each["place"]) for route in routes for each in route["visits"]]
    assert [(row["vehicle"], row["request"], row["where"]) for row in rows if row["request"]] == visits
    assert sum(bool(row["transfer"]) for row in rows) == len(visits) - 2 * 6 > 0
    assert workbook.sheet_names[2:] == ["itineraries", *(f"vehicle {route['vehicle']}" for route in routes)]
    items = [line.split(": ") for line in run("check", "darpt", path, tmp_path / "plan.json").stdout.splitlines()[1:]]
    assert abs(sum(float(cost) for _, cost in items) - result["objective"]) < 1e-6
    page = visit(tmp_path / "plan.html")
    assert page.locator(".plot .scatterlayer .point").count() == len(visits) + (len(visits) - 2 * 6) // 2
    assert page.locator(".table tbody tr").count() == 6
    assert "so they save" in page.inner_text("body")


def test_names_stay_text_without_coordinates(tmp_path, visit):
    text = (EXAMPLES / "darpt/small.json").read_text()
    (path := tmp_path / "a.json").write_text(
        text.replace('"B"', json.dumps(HOSTILE)).replace('"west"', json.dumps(HOSTILE))
    )
    solve(tmp_path, "darpt", path)
    page = visit(tmp_path / "plan.html")
    assert HOSTILE in page.locator("article td").all_inner_texts()
    assert HOSTILE in page.locator(".plot .ytick").all_text_contents()
