"""The error and coverage of a final edition's estimates, beside the night's: python -m benchmarks.hindsight

The gaps and outages are those of the shared suite's `nights.py`, put into records that go on after the day. An outage
goes on for as long again, so that the day is in its middle. It needs the folder `shared` beside the checkout.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[2] / "shared" / "benchmark"))
import nights
from records import Record, Request, with_pfnc

NIGHTS = ("2015-06-17", "2015-07-24", "2015-09-07")
DAYS_AROUND = 100


def both_editions(clean, truth, hidden, day):
    """For each edition and measure, by (detector, slot): the truth, the estimate and its interval."""
    record = truth.having(**{name: np.where(hidden, np.nan, truth.columns[name]) for name in truth.measures})
    request = {"settings": {"max_gap_days": 130}, "sample": pd.DatetimeIndex([truth.days[day]])}
    for edition in ("night", "final"):
        for name, out in clean(Request(record, final=edition == "final", **request)).items():
            columns = (truth.columns[name][:, day], out.value[:, 0], out.lower[:, 0], out.upper[:, 0])
            yield edition, name, np.stack(columns)


def cars(night):
    record = Record.load("muenster_cars", "1h")
    day = record.days.get_loc(night)
    steady = nights.steady(record.until(night, DAYS_AROUND), most=60).detectors
    around = record.part(np.isin(record.detectors, steady), slice(day - DAYS_AROUND, day + DAYS_AROUND))
    return around, DAYS_AROUND


def cases(rng):
    """A record, its day, the cells to hide, and for each kind of gap the cells of the day to score."""
    for record, day in [*map(cars, NIGHTS[1:]), (nights.freeway().part(slice(20)), 19)]:
        shape = record.columns["count"].shape
        for gap in ("hours", "day", "network"):
            hidden = np.zeros(shape, dtype=bool)
            hidden[:, day] = nights._hidden(shape, gap, rng)
            yield record, day, hidden, {gap: hidden[:, day]}
    for record, day in map(cars, NIGHTS):
        shape = record.columns["count"].shape
        lengths = rng.permutation(np.resize(nights.OUTAGE_DAYS + (0,) * 12, shape[0]))[:, None]
        hidden = np.broadcast_to((np.abs(np.arange(shape[1]) - day) < lengths)[:, :, None], shape)
        yield record, day, hidden, {f"{days} days": (lengths == days) & hidden[:, day] for days in nights.OUTAGE_DAYS}


def main(clean=with_pfnc):
    errors, covered = defaultdict(list), defaultdict(list)
    for record, day, hidden, scored in cases(np.random.default_rng(0)):
        for edition, name, table in both_editions(clean, record, hidden, day):
            means = np.nanmean(record.columns[name], axis=(1, 2))[:, None]
            for gap, cells in scored.items():
                truth, value, lower, upper = (table / means)[:, cells & np.isfinite(table[0])]
                errors[gap, edition].append(np.abs(np.nan_to_num(value) - truth).mean())
                covered[gap, edition].append(np.mean((lower <= truth) & (truth <= upper)))
    for gap, edition in errors:
        error, coverage = np.mean(errors[gap, edition]), np.mean(covered[gap, edition])
        print(f"{gap}, {edition}: MAE {error:.1%} of the detector's mean, coverage {coverage:.0%}")


if __name__ == "__main__":
    main()
