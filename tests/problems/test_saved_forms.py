"""Every table of every example gives one instance, however it was saved."""

import csv
import datetime
import io
import re
import shutil
import tomllib

import pytest
import xlsxwriter

import satchel
from satchel import InputError
from tests.commands import EXAMPLES, TABLES


def as_text(rows, separator=",", ending="\n", **options):
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending, **options).writerows(rows)
    return text.getvalue()


def respelt(rows, pattern, spelling):
    return [[re.sub(f"^{pattern}$", spelling, cell) for cell in row] for row in rows]


def with_headings(rows, spell):
    top = next(place for place, row in enumerate(rows) if len(list(filter(None, row))) > 2)
    return [*rows[:top], list(map(spell, rows[top])), *rows[top + 1 :]]


CLOCK = r"0?(\d\d?):(\d\d)"
FORMS = {
    "a byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: as_text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows).encode("utf-16-le"),
    "a code page": lambda rows: as_text([["Année scolaire, données générales"], *rows]).encode("cp1252"),
    "old Mac line ends": lambda rows: as_text(rows, ending="\r").encode(),
    "quotes": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode(),
    "decimal commas": lambda rows: as_text(respelt(rows, r"(-?\d+)\.(\d+)", r"\1,\2"), ";").encode(),
    "loud headings": lambda rows: as_text(with_headings(rows, lambda cell: f" {cell.upper()} ")).encode(),
    "a title": lambda rows: as_text([["Autumn term"], [], *rows]).encode(),
    "empty rows": lambda rows: as_text([each for row in rows for each in (row, [""] * len(row))]).encode(),
    "seconds": lambda rows: as_text(respelt(rows, CLOCK, lambda m: f"{int(m[1]):02}:{m[2]}:00")).encode(),
    "am and pm": lambda rows: as_text(
        respelt(rows, CLOCK, lambda m: f"{(int(m[1]) - 1) % 12 + 1}.{m[2]} {'ap'[int(m[1]) >= 12]}m")
    ).encode(),
}


def read(key, path, **settings):
    return [each.model_copy(update={"name": ""}) for each in satchel.read(key, path, settings=settings)]


def rows_in(path):
    return list(csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("key", TABLES)
def test_text_as_people_save_it(tmp_path, key, form):
    folder = shutil.copytree(EXAMPLES / key, tmp_path / key)
    for path in folder.glob("*.csv"):
        path.write_bytes(FORMS[form](rows_in(path)))
    assert read(key, folder / TABLES[key].name) == read(key, TABLES[key])


def write_cell(sheet, row, column, cell, clock):
    if match := re.fullmatch(CLOCK, cell):
        sheet.write_datetime(row, column, datetime.time(int(match[1]), int(match[2])), clock)
    elif cell == "#N/A":
        sheet.write_formula(row, column, "=NA()", None, cell)
    else:
        sheet.write(row, column, float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell)


def as_workbook(key, path, change=lambda rows: rows):
    """With its other tables and its settings as sheets, and the spreadsheet's own numbers, times and capitals."""
    beside = TABLES[key].with_suffix(".toml")
    settings = tomllib.loads(beside.read_text()) if beside.exists() else {}
    sheets = {"Main": change(rows_in(TABLES[key]))}
    for name, value in settings.items():
        if str(value).endswith(".csv"):
            sheets[name.title()] = rows_in(EXAMPLES / key / value)
        else:
            values = value if isinstance(value, list) else [value]
            sheets.setdefault("Settings", []).append([name, *(str(each).capitalize() for each in values)])
    with xlsxwriter.Workbook(path) as book:
        clock = book.add_format({"num_format": "h:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows, 2):
                for column, cell in enumerate(cells):
                    write_cell(sheet, row, column, cell, clock)
    return path


@pytest.mark.parametrize("key", TABLES)
def test_one_workbook(tmp_path, key):
    assert read(key, as_workbook(key, tmp_path / "all.xlsx")) == read(key, TABLES[key])


def test_a_failed_lookup_is_not_taken_for_an_empty_cell(tmp_path):
    path = as_workbook("taxi", tmp_path / "all.xlsx", lambda rows: respelt(rows, "electric", "#N/A"))
    with pytest.raises(InputError, match=r"(?i)column 'Wheelchair': '#N/A' is unclear"):
        satchel.read("taxi", path)


def test_a_row_that_cannot_be_split_does_not_end_the_table(tmp_path):
    (path := tmp_path / "items.csv").write_text(f"name,profit,weight\na,1,1\n{'b' * 150_000},2,2\nc,3,3\n")
    with pytest.raises(InputError, match="line 3"):
        read("knapsack", path, capacity=5)
