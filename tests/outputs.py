"""Solving into every kind of output."""

import csv
import json

from python_calamine import CalamineWorkbook

from tests.commands import run

QUICK = "--method", "search:iterations=3000", "--workers", 1
HOSTILE = "<img src=x onerror=alert(1)>"


def solve(folder, key, path, *flags):
    outs = [word for ending in ("json", "csv", "xlsx", "html") for word in ("--out", folder / f"plan.{ending}")]
    run("solve", key, path, *QUICK, *outs, *flags)
    rows = list(csv.DictReader((folder / "plan.csv").read_text("utf-8-sig").splitlines()))
    return json.loads((folder / "plan.json").read_text()), rows, CalamineWorkbook.from_path(folder / "plan.xlsx")
