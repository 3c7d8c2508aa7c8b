import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pfnc_tasks.errors import DataError
from pfnc_tasks.parsing.timestamp_text import find_date_order, parse_timestamps
from pfnc_tasks.parsing.timestamps import to_times


def parsed(*texts):
    return parse_timestamps(texts, find_date_order([texts]))


def shown(milliseconds):
    return [str(pd.Timestamp(value, unit="ms")) for value in milliseconds]


@pytest.mark.parametrize(
    "text", ["2022-01-28 17:30", "2022-01-28T17:30:00.000", "2022-01-28T18:30+01:00", "2022-01-28 17:30Z", "1643391000"]
)
def test_the_nightly_read_and_files_agree_on_iso_text_and_epochs(text):
    times = parsed(text)
    assert shown(times.clock - np.nan_to_num(times.offset)) == ["2022-01-28 17:30:00"]
    assert shown(to_times([pa.array([text])], "UTC").first) == ["2022-01-28 17:30:00"]


@pytest.mark.parametrize("text", ["28.01.2022 17:30", "1/28/2022 5:30 PM", "28 Jan 2022 17h30", "2022-01-28 5:30 pm"])
def test_the_nightly_read_leaves_other_forms_to_files(text):
    assert shown(parsed(text).clock) == ["2022-01-28 17:30:00"]
    assert to_times([pa.array([text])], "UTC").unreadable.tolist() == [True]


def test_one_date_proves_the_order_of_the_others():
    times = parsed("01/02/2024", "13/02/2024 24:00", "2024-02-20", "soon", "", "0001-01-01")
    assert shown(times.clock) == ["2024-02-01 00:00:00", "2024-02-14 00:00:00", "2024-02-20 00:00:00", *["NaT"] * 3]
    assert times.date_only[:3].tolist() == [True, False, True]
    assert times.at_24[:3].tolist() == [False, True, False]


def test_an_order_that_nothing_proves_is_not_guessed():
    with pytest.raises(DataError, match="Write it as 2024-02-01 or 2024-01-02"):
        parsed("01/02/2024")
    with pytest.raises(DataError, match="'01/02/2024' does not fit"):
        parse_timestamps(["01/02/2024"])


def test_the_end_of_a_range_is_no_offset():
    assert np.isnan(parsed("2024-02-01 08:00-08:15", "2024-02-01 08:15-08:30").offset).all()
    assert parsed("2024-02-01 07:00-08:00", "2024-02-01 07:15-08:00").offset.tolist() == [-8 * 3_600_000] * 2


def test_no_texts_give_no_times():
    assert parsed().clock.tolist() == []


@pytest.mark.parametrize(
    "form",
    [
        *("{0:%Y-%m-%d-%H-%M-%S}", "{0:%Y_%m_%d_%H_%M}", "{0:%Y.%m.%d.%H.%M.%S}", "{0:%Y %m %d %H %M}"),
        *("{0:%d/%m/%Y %H-%M}", "{0:%Y:%m:%d %H:%M:%S}", "{0:%d:%m:%Y %H:%M}", "{0:%d.%m.%y-%H:%M}"),
        *("{0:%d/%b/%Y:%H:%M:%S}", "{0:%Y%m%d-%H%M}", "{0:%F %H%M}", "{0:%FT%H-%M-%S}", "{0:%Y_%m_%d %H:%M}"),
        *("{0:%F %R} - {1:%F %R}", "{0:%FT%T}/{1:%FT%T}", "{0:%d.%m.%Y %R} bis {1:%d.%m.%Y %R}"),
        *("{0:%d.%m.%Y %R} - {1:%R}", "{0:%F %H%M}-{1:%H%M}", "{0:%d.%m.%Y %H.%M}-{1:%H.%M}"),
        "{0:%m/%d/%Y %I:%M %p} - {1:%m/%d/%Y %I:%M %p}",
    ],
)
def test_any_sign_may_part_a_stamp_and_a_range_gives_its_start(form):
    times = pd.date_range("2024-03-13", periods=192, freq="15min")
    texts = [form.format(time, time + times.freq) for time in times]
    read = parse_timestamps(texts, find_date_order([texts]))
    assert pd.to_datetime(read.clock, unit="ms").tolist() == times.tolist()
    assert np.isnan(read.offset).all()


def test_two_numbers_are_a_range_only_if_the_others_are():
    assert parse_timestamps(["1970-01-01 13-14", "1970-01-01 14-15"]).clock.tolist() == [13 * 3.6e6, 14 * 3.6e6]
    assert parse_timestamps(["1970-01-01 14-00", "1970-01-01 14-15"]).clock.tolist() == [14 * 3.6e6, 14.25 * 3.6e6]
