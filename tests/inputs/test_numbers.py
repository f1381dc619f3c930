import pytest

from satchel.inputs.numbers import Notation, exact_number


@pytest.mark.parametrize(
    ("text", "number"),
    [("9007199254740993", 9007199254740993), ("9007199254740993.0", 9007199254740993), ("1e22", 10**22), (".5", 0.5)],
)
def test_whole_numbers_stay_exact_however_they_are_spelt(text, number):
    assert exact_number(text) == number
    assert type(exact_number(text)) is type(number)


@pytest.mark.parametrize("text", ["", "nan", "inf", "1_000", "0x10", "1e999999999", "1e-999", "²", "9" * 5000])
def test_what_is_no_ordinary_number_is_refused(text):
    with pytest.raises(ValueError, match=r"number|small"):
        Notation([]).number(text)


@pytest.mark.parametrize(
    ("texts", "usual", "numbers"),
    [
        (["1,5", "1.234"], ".", [1.5, 1234]),
        (["1.5", "1,234"], ",", [1.5, 1234]),
        (["1,234"], ",", [1.234]),
        (["1.234"], ".", [1.234]),
        (["1.234.567", "2,500"], ".", [1234567, 2.5]),
        (["1 234,5", "1\u00a0000"], ".", [1234.5, 1000]),
        (["1'234.5"], ",", [1234.5]),
        (["0,125"], ".", [0.125]),
    ],
)
def test_a_files_other_numbers_settle_its_decimal_mark(texts, usual, numbers):
    notation = Notation(texts, usual)
    assert [notation.number(text) for text in texts] == numbers


@pytest.mark.parametrize(("texts", "usual"), [(["1,234", "7"], "."), (["1.234", "7"], ",")])
def test_a_mark_that_could_be_either_is_not_guessed(texts, usual):
    with pytest.raises(ValueError, match="could mean 1234"):
        Notation(texts, usual).number(texts[0])


def test_two_decimal_marks_in_one_file_are_refused():
    with pytest.raises(ValueError, match="use one"):
        Notation(["1,5", "2.5"]).number("2.5")
