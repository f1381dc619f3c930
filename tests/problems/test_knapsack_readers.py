import contextlib
import json

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import satchel
from satchel import InputError

NUMBERS = ((9, 14, 16), (3, 5.5, 6), 11)
LAYOUTS = {
    "json": '{"problem": "knapsack", "profits": [9, 14, 16],\n"weights": [3, 5.5, 6], "capacity": 11}',
    "classic": "3 11\n9 3\n14 5.5\n16 6",
    "kplib": "\n3\n11\n\n9 3\n14 5.5\n16 6\n",
    "jooken": "3\n0 9 3\n1 14 5.5\n2 16 6\n11\n",
    "pisinger": "a\nn 3\nc 11\nz 25\ntime 0.00\n1,9,3,1\n2,14,5.5,0\n3,16,6,1\n-----\n\n",
    "table": "profit,weight,capacity\n9,3,11\n14,5.5,\n16,6,\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "a.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return satchel.read("knapsack", path, **options)

    return read


def numbers(instances):
    (instance,) = instances
    return instance.profits, instance.weights, instance.capacity


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_layout_is_detected_however_it_was_saved(read, layout, encoding, line_end):
    assert numbers(read(LAYOUTS[layout].replace("\n", line_end).encode(encoding))) == NUMBERS


@pytest.mark.parametrize(
    "text",
    [
        "3 11\n9 3\n14 5.5\n16 6\n1 0 1\n",
        "3\t11\n9\t3\n14\t5,5\n16\t6\n",
        "Capacity;11\nValue;Weight (kg)\n9;3\n14;5,5\n16;6\n",
        "My trip, June\n\nCapacity: 11\n PROFIT , Weight \n\n9,3\n,\n14,5.5\n16,6\n\n",
        'budget,11\nbenefit,cost\n9,3\n14,"5,5"\n16,6\n',
        "weight\tvalue\tmax_weight\n3\t9\t11\n5.5\t14\t11\n6\t16\t11\n",
        "capacity 11\nprofit  weight\n9   3\n14  5.5\n16  6\n",
        "id,profit,weight,capacity\n,9,3,11\n,14,5.5,\n,16,6,\n",
        "sep=;\ncapacity;11;\nprofit;weight;\n9;3;\n14;5,5;\n16;6;\n",
    ],
)
def test_ordinary_variations_give_the_clean_result(read, text):
    assert numbers(read(text)) == NUMBERS


def test_ids_stay_text_in_a_legacy_code_page(read):
    text = "id,profit,weight\n007,1,1\ncafé crème,2,2\n"
    assert read(text.encode("cp1252"), settings={"capacity": 2})[0].ids == ("007", "café crème")


def test_each_sheet_with_a_table_is_an_instance(tmp_path, caplog):
    rows = [["Trip"], ["capacity", 11], [], ["Name", "Value", "Weight"], ["007", 9, 3], [8, 14, 5.5], ["c", "16", 6]]
    first, second = satchel.read("knapsack", workbook(tmp_path / "b.xlsx", notes=[["hello"]], june=rows, july=rows))
    assert (first.name, second.name, first.ids, numbers([first])) == ("june", "july", ("007", "8", "c"), NUMBERS)
    assert "'notes'" in caplog.text


def test_a_workbook_with_one_far_off_cell_is_refused_before_it_is_unpacked(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        book.add_worksheet().write(1_000_000, 16_000, 1)
    with pytest.raises(InputError, match="limit"):
        satchel.read("knapsack", tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (LAYOUTS["pisinger"] + LAYOUTS["pisinger"].replace("a\n", "b\n"), ["a", "b"]),
        (f"[{LAYOUTS['json']}, {LAYOUTS['json']}]", ["a-1", "a-2"]),
        (f"{LAYOUTS['json']}\n{LAYOUTS['json']}\n", ["a-1", "a-2"]),
        ("instance,p,w,capacity\nx,9,3,11\ny,9,3,11\nx,14,5.5,\nx,16,6,\ny,14,5.5,\ny,16,6,\n", ["x", "y"]),
    ],
)
def test_a_file_may_hold_many_instances(read, text, names):
    assert [(each.name, numbers([each])) for each in read(text)] == [(name, NUMBERS) for name in names]


@pytest.mark.parametrize(
    "template",
    ["1 {0}\n{0} {0}", "p,w,capacity\n{0},{0},{0}", '{{"profits": [{0}], "weights": [{0}.0], "capacity": {0}}}'],
)
def test_long_integers_stay_exact(read, template):
    long = 10**22 + 1
    assert numbers(read(template.format(long))) == ((long,), (long,), long)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("Dear all,\nthe bus is late.", "none of the knapsack formats"),
        (b"\x89PNG\x00\x00\x01\xff", "not a text file"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        ("1000000000 5", "up to 1,000,000"),
        ("3 11\n9 3\n14 5", "announces 3 items, but only 2"),
        ("2 11\n9 3\n14 5\n16 6", "line 4: the file goes on"),
        ("2 11\n9 3\n14 -5", "line 3: the weight is '-5': should not be negative"),
        ("2 11\n9 3\n14 nan", "line 3: .* not a number"),
        ("2\n0 9 3\n1 14 5\n", "ends where a line of capacity"),
        (LAYOUTS["pisinger"].replace("n 3", "n 2"), "item count"),
        ("profit,weight\n9,3\n", "--set capacity="),
        ("profit,wieght\n9,3\n", "columns that are needed"),
        ("profit,weight\n9,3\n14,x\n", "row 3, column 'weight': 'x' is not a number"),
        ("profit,weight\n9,3\n14\n", "row 3, column 'weight': the number is missing"),
        ("profit,weight\n9,3\n14,5,5\n", "row 3: there are more cells"),
        ("profit,value,weight\n9,3,1\n", "could both be the profit"),
        ("id,profit,weight\na,9,3\na,1,1\n", "row 3, column 'id': 'a' is also on row 2"),
        ("id,profit,weight\na,9,3\nTotal,9,3\n", "row 3: .* totals"),
        ("profit,weight,qty\n9,3,2\n", "own row"),
        ("profit,weight,capacity\n9,3,5\n1,1,6\n", "row 3: the capacity is 6 here and 5 above"),
        ("profit;weight\n1.200;3\n", "could mean 1200"),
        ('profit,weight,id\n9,3,"a\n1,1,b\n2,2,c\n', "quote is left open"),
        ('{"profits": [1], "weights": [1], "capacty": 1}', "Did you mean 'capacity'"),
        ('{"profits": [1], "weights": [1, 2], "capacity": 1}', "1 profits and 2 weights"),
        ('{"profits": [NaN], "weights": [1], "capacity": 1}', "NaN"),
        ('{"profits": [1, true], "weights": [1, 1], "capacity": 1}', r"profits\[1\] is True"),
        ('{"profits": [1e60], "weights": [1], "capacity": 1}', "between"),
        ('{"capacity": 1, "capacity": 2}', "given twice"),
        ('{"problem": "btsp"}', "instance of 'btsp'"),
        ('{"format": 2}', "Upgrade"),
        ('{"profits": [1,\n', "line 2, column 1"),
        ('// mine\n{"profits": [1], "weights": [1], "capacity": 1}', "line 1, column 1: this is not valid JSON"),
        ("[" * 100_000, "nested"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named_with_its_place(read, text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert "a.txt" in str(caught.value)


def test_a_setting_overrides_the_file_and_a_misspelt_one_is_refused(read):
    assert read(LAYOUTS["classic"], settings={"capacity": 9.5})[0].capacity == 9.5
    with pytest.raises(InputError, match="Did you mean 'capacity'"):
        read(LAYOUTS["classic"], settings={"capacty": 9.5})


def test_a_named_format_overrides_detection(read):
    with pytest.raises(InputError, match="line 1: expected item count,"):
        read(LAYOUTS["classic"], format="kplib")


def test_a_folder_gives_distinct_names_and_says_what_it_skipped(tmp_path, caplog):
    for folder in ("x", "y"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "test.in").write_text(LAYOUTS["jooken"])
    (tmp_path / "reference.csv").write_text("instance,best_value\nx,25\n")
    assert [each.name for each in satchel.read("knapsack", tmp_path)] == ["x/test", "y/test"]
    assert "skipped reference.csv" in caplog.text


def test_a_faulty_instance_in_a_folder_is_not_skipped(tmp_path):
    (tmp_path / "good").write_text(LAYOUTS["classic"])
    (tmp_path / "bad.json").write_text(json.dumps({"problem": "knapsack", "profits": [1]}))
    with pytest.raises(InputError, match=r"bad\.json"):
        satchel.read("knapsack", tmp_path)


@given(
    st.sampled_from(list(LAYOUTS.values())),
    st.integers(0, 90),
    st.integers(0, 4),
    st.text('019 ,;.-e"\n[{n', max_size=4),
)
def test_a_damaged_file_gives_valid_instances_or_a_message(tmp_path_factory, text, place, cut, patch):
    path = tmp_path_factory.getbasetemp() / "damaged"
    place %= len(text)
    path.write_text(text[:place] + patch + text[place + cut :])
    with contextlib.suppress(InputError):
        for instance in satchel.read("knapsack", path):
            assert len(instance.profits) == len(instance.weights)
            assert min(instance.capacity, *instance.profits, *instance.weights, 0) == 0
