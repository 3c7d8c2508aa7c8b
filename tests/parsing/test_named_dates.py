from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from babel.dates import format_date

from pfnc_tasks.errors import DataError
from pfnc_tasks.parsing.clocks import HOUR, read_clock
from pfnc_tasks.parsing.languages import languages_of
from pfnc_tasks.parsing.timestamp_text import find_date_order, is_date, parse_timestamps

LANGUAGES = "en de de_AT fr es it pt nl fi sv nb da is et lv lt pl cs sk sl hr hu ro bg ru uk el tr ca ga id he ar hi"


def read(*texts, languages=()):
    clock = parse_timestamps(texts, find_date_order([texts]), languages=languages).clock
    return list(pd.to_datetime(clock, unit="ms"))


@pytest.mark.parametrize("language", LANGUAGES.split())
def test_a_year_in_any_language(language):
    days = [date(2023, 1, 2) + timedelta(days=11 * n) for n in range(33)]
    for pattern in ("full", "long", "EEE d MMM y", "d LLLL y", "dd-MMM-yy", "EEEE, dd.MM.y"):
        texts = [f"{format_date(day, pattern, language)} 08:15" for day in days]
        assert read(*texts) == [datetime(day.year, day.month, day.day, 8, 15) for day in days], texts[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ke 1 marras 2023 00:00", "2023-11-01"),
        ("ke 1 mar 2023", "2023-11-01"),
        ("1. marraskuuta 2023 klo 7.30", "2023-11-01 07:30"),
        ("mar, 5 nov 2024 8:00", "2024-11-05 08:00"),
        ("1er août 2024 à 17h30", "2024-08-01 17:30"),
        ("13. Mrz 2024", "2024-03-13"),
        ("13 MAERZ 2024", "2024-03-13"),
        ("Tues, Sept 3rd, 2024 at 5:30 PM", "2024-09-03 17:30"),
        ("13MAR2024 08:00", "2024-03-13 08:00"),
        ("2023年11月1日(水) 08:00", "2023-11-01 08:00"),
    ],
)
def test_spellings(text, expected):
    assert read(text) == [pd.Timestamp(expected)]


def test_a_name_that_differs_by_language_needs_evidence():
    with pytest.raises(DataError, match="2023-10-01 in one language and 2023-11-01 in another"):
        read("1 listopada 2023")
    assert read("1 listopada 2023", "31 października 2023")[0].month == 11
    assert read("1 listopada 2023", languages=languages_of("Europe/Zagreb"))[0].month == 10
    assert read("1 mar 2023", "31 lok 2023")[0].month == 11


@pytest.mark.parametrize("text", ["Car 10-20", "Market 12 2020", "Lane 1.2.30", "2023. 11. 1. 오후 3:00"])
def test_other_words_make_no_date(text):
    assert not is_date(text)


@pytest.mark.parametrize(
    ("text", "hour"),
    [("12:00-1:00 AM", 0), ("11:00-12:00PM", 11), ("12-1 pm", 12), ("11:00-12:00AM", 23), ("11:45-11:59 PM", 23.75)],
)
def test_a_range_with_its_half_of_the_day_at_the_end(text, hour):
    assert read_clock(text).milliseconds == hour * HOUR
