import pandas as pd
import pytest

from pfnc_tasks import clean_frame
from tests.support.project import ZONE, readings

NOON = pd.Timestamp("2022-01-14 12:00")


def flow_at_noon(frame, **arguments):
    cleaned = clean_frame(frame, measures={"flow": "count"}, timezone=ZONE, detector="station", **arguments)
    return cleaned[(cleaned.detector_id == "a") & (cleaned.timestamp == NOON.tz_localize(ZONE))].iloc[0]


@pytest.mark.parametrize("lost", [1, 3])
def test_a_partly_covered_slot_keeps_its_count_and_gains_the_rest(lost):
    frame = readings(["a", "b"], interval="15min", gaps=0)
    hour = frame[(frame.station == "a") & (frame.timestamp.dt.floor("h") == NOON)]

    cell = flow_at_noon(frame.drop(hour.index[:lost]), interval="1h")

    assert (cell.status, cell.reason, cell.raw) == ("corrected", "gap", hour.flow[lost:].sum())
    assert cell.value == pytest.approx(hour.flow.sum(), rel=0.15)
    assert cell.raw <= cell.lower < cell.value < cell.upper


def test_a_lost_lane_is_no_drop_in_traffic():
    frame = pd.concat([readings(["a", "b"], gaps=0, seed=lane).assign(lane=lane) for lane in (1, 2)], ignore_index=True)
    lanes = frame[(frame.station == "a") & (frame.timestamp == NOON)]

    cell = flow_at_noon(frame.drop(lanes.index[0]), interval="1h", lane="lane")

    assert (cell.status, cell.reason, cell.raw) == ("corrected", "gap", lanes.flow.iloc[1])
    assert cell.value == pytest.approx(lanes.flow.sum(), rel=0.15)


def test_flagging_leaves_a_partial_count_as_it_is():
    frame = readings(["a", "b"], interval="15min", gaps=0)
    cell = flow_at_noon(frame[frame.timestamp != NOON], interval="1h", on_fault="flag")
    assert (cell.status, cell.reason, cell.value) == ("observed", "gap", cell.raw)
