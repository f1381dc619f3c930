import datetime

import pytest

from satchel.inputs.clock import format_clock, read_clock


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "8:30",
            "08:30:00",
            "8.30 am",
            "8.30",
            "8:30 A.M.",
            " 8h30 ",
            "0830",
            "830h",
            "8,30 Uhr",
            "1899-12-30 08:30:00",
        ),
        *("0.354166667", "0,354166667", 0.3541666666, datetime.time(8, 30), datetime.timedelta(hours=8.5)),
        datetime.datetime(2026, 1, 1, 8, 29, 59, 999_990),
    ],
)
def test_half_past_eight_in_every_spelling(cell):
    assert read_clock(cell) == 510


def test_noon_and_midnight_on_a_twelve_hour_clock():
    assert list(map(read_clock, ["12 am", "12:05 pm", "3pm"])) == [0, 725, 900]


@pytest.mark.parametrize(
    "cell", [8.5, 8, 830, "8", "830", "8.5", "8:60", "24:00", "13 pm", "-8:30", "soon", "", float("nan")]
)
def test_what_is_unclear_or_no_time_is_refused(cell):
    with pytest.raises(ValueError, match=r"time"):
        read_clock(cell)


def test_printed_times_are_never_later_than_the_true_ones():
    assert list(map(format_clock, [509.99, 510 - 1e-12, -5])) == ["08:29", "08:30", "23:55"]
