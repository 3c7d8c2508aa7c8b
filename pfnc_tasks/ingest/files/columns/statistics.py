"""Summary statistics of each column of a sample, computed for all columns at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.parsing.clocks import DAY_MS, HOUR, MINUTE
from pfnc_tasks.parsing.notation import Notation, classify
from pfnc_tasks.parsing.numbers import read_classified

# These are chosen by judgement. On a road, the quietest hours carry a tenth of the peak or less, while speeds keep
# within a factor of two outside jams.
FEWEST_TIMES = 8
"""With fewer distinct times, values can be constant or consecutive by chance, so only headings count."""
NEARLY_ALL = 0.9
"""The share of rows in which a pattern must hold, to allow for gaps and restarts."""
QUIET_SHARE = 0.25
"""A count's first decile is below this share of its ninth."""
USUAL_SPEEDS = (10, 140)
"""The range of a median speed, from bicycles in mph to a motorway in km/h."""
_POISSON = (0.6, 1.7)  # variance over mean, which is 1 for a steady count, with room for a small sample
_STEADY_SHARE = 0.5  # a speed's first decile is above this share of its ninth
NIGHT_SHARE = 0.35  # a count's quietest four hours average less than this share of its busiest
_COORDINATE_SPREAD = 1e-3  # relative to the value: the jitter of a GPS receiver is far below it


@dataclass(frozen=True)
class ColumnStatistics:
    """Each property has an item for each column."""

    notations: Ints
    """(column, `Notation`): how many cells have each."""
    values: Floats
    """(row, column). NaN where there is no number."""
    clock: Ints
    """Each row's time, in milliseconds."""

    @staticmethod
    def of(rows: TextBlock, clock: Ints) -> "ColumnStatistics":
        texts, places = rows.distinct(range(rows.codes.shape[1]))
        texts, notations = classify(texts)
        cells = np.arange(places.shape[1]) * len(Notation) + notations[places]
        counts = np.bincount(cells.ravel(), minlength=places.shape[1] * len(Notation)).reshape(-1, len(Notation))

        def read(point: Notation, comma: Notation) -> Floats:
            ambiguous = [notations == Notation.AMBIGUOUS_POINT, notations == Notation.AMBIGUOUS_COMMA]
            return read_classified(texts, np.select(ambiguous, [point, comma], notations)).values[places]

        # A likely reading of 1,234 is enough here. The values that are stored need proof.
        has_thousands = (counts[:, Notation.WHOLE] > 0) & ~counts[:, [Notation.POINT, Notation.COMMA]].any(axis=1)
        values = np.where(has_thousands, read(Notation.COMMA, Notation.POINT), read(Notation.POINT, Notation.COMMA))
        return ColumnStatistics(counts, values, clock)

    @cached_property
    def is_informative(self) -> bool:
        """Whether the sample is long enough for its values to say anything."""
        return len(np.unique(self.clock)) >= FEWEST_TIMES

    @cached_property
    def numbers(self) -> Ints:
        return np.asarray(self.notations[:, Notation.WHOLE :].sum(axis=1))

    @cached_property
    def is_text(self) -> Mask:
        return np.asarray(self.notations[:, Notation.TEXT] > self.numbers)

    @cached_property
    def is_blank(self) -> Mask:
        return np.asarray(self.notations[:, Notation.TEXT] + self.numbers == 0)

    @cached_property
    def is_whole(self) -> Mask:
        return np.asarray(~(self.values % 1 > 0).any(axis=0))

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.values, axis=0)

    def quantile(self, share: float) -> Floats:
        """NaN for a column with no number."""
        place = np.rint(share * np.maximum(np.isfinite(self.values).sum(axis=0) - 1, 0)).astype(int)
        return np.take_along_axis(self._sorted, place[None], axis=0).ravel()

    @cached_property
    def minimum(self) -> Floats:
        return self.quantile(0)

    @cached_property
    def maximum(self) -> Floats:
        return self.quantile(1)

    @cached_property
    def median(self) -> Floats:
        return self.quantile(0.5)

    @cached_property
    def distinct(self) -> Ints:
        """How many different numbers."""
        return np.asarray((np.diff(self._sorted, axis=0) > 0).sum(axis=0) + (self.numbers > 0))

    @cached_property
    def is_signed(self) -> Mask:
        """It has more negative values than sentinels such as -1 and -2 account for."""
        return np.asarray(((np.diff(self._sorted, axis=0) > 0) & (self._sorted[1:] < 0)).sum(axis=0) > 1)

    @cached_property
    def is_like_count(self) -> Mask:
        """Whole numbers that often fall close to nothing."""
        falls = self.quantile(0.1) < QUIET_SHARE * np.maximum(self.quantile(0.9), 1)
        return np.asarray(self.is_informative & self.is_whole & ~self.is_signed & (self.maximum > 1) & falls)

    @cached_property
    def is_like_speed(self) -> Mask:
        """Numbers that vary, but seldom by much, and that could not be the counts of a road that is always busy."""
        stays = self.quantile(0.1) > _STEADY_SHARE * self.quantile(0.9)
        dispersion = pd.DataFrame(self.values).var().to_numpy() / np.maximum(self.median, 1)
        is_poisson = (dispersion > _POISSON[0]) & (dispersion < _POISSON[1])
        may_count = self.is_whole & (is_poisson | (self.median > USUAL_SPEEDS[1]) | ~(self.clock % DAY_MS).any())
        return np.asarray(self.is_informative & (self.distinct > 2) & stays & ~may_count)

    @cached_property
    def has_daily_cycle(self) -> Mask:
        """Whole numbers that are far lower in one part of the day than in another, as traffic is."""
        means = pd.DataFrame(np.maximum(self.values, 0)).groupby(self.clock % DAY_MS // (4 * HOUR)).mean().to_numpy()
        cycles = np.fmin.reduce(means) < NIGHT_SHARE * np.fmax.reduce(means)
        return np.asarray(self.is_informative & self.is_whole & ~self.is_signed & (self.distinct > 2) & cycles)

    @cached_property
    def is_running_number(self) -> Mask:
        """It goes up or down by one from row to row, or it did before the rows were sorted or thinned."""
        steps, rows = np.diff(self.values, axis=0), len(self.values)
        counts_rows = np.maximum((steps == 1).sum(axis=0), (steps == -1).sum(axis=0)) >= NEARLY_ALL * (rows - 1)
        is_dense = (self.distinct == rows) & (NEARLY_ALL * (self.maximum - self.minimum) < rows)
        return np.asarray(self.is_informative & self.is_whole & (counts_rows | is_dense))

    @cached_property
    def repeats_time(self) -> Mask:
        """It is a part of its row's time: the hour, the weekday or the number of the slot, for example."""
        found = np.zeros(self.values.shape[1], dtype=bool)
        for part in filter(np.ptp, _time_parts(self.clock)):
            for first in (0, 1):  # parts are numbered from either
                found |= (self.values == part[:, None] + first).mean(axis=0) >= NEARLY_ALL
        return np.asarray(found & (self.distinct > 1) & (len(self.clock) >= FEWEST_TIMES))

    @cached_property
    def is_constant(self) -> Mask:
        return np.asarray(self.is_informative & (self.distinct == 1))

    @cached_property
    def is_coordinate(self) -> Mask:
        spread = self.maximum - self.minimum
        return np.asarray(self.is_informative & ~self.is_whole & (spread < _COORDINATE_SPREAD * np.abs(self.median)))

    @cached_property
    def is_binary(self) -> Mask:
        return np.asarray(self.is_informative & (self.distinct == 2) & (self.minimum == 0) & (self.maximum == 1))

    def adds_up(self, total: int, parts: list[int]) -> bool:
        """Whether one column is the sum of several others."""
        sums = np.nansum(self.values[:, parts], axis=1)
        is_equal = np.isclose(np.nan_to_num(self.values[:, total]), sums)
        return len(parts) > 1 and bool(is_equal.mean() >= NEARLY_ALL)


def _time_parts(clock: Ints) -> list[Ints]:
    """Each counted from 0."""
    times = pd.DatetimeIndex(clock.astype("datetime64[ms]"))
    of_day = clock % DAY_MS
    step = max(int(np.gcd.reduce(of_day)), MINUTE)
    parts = (
        *(times.year, times.month - 1, times.quarter - 1, times.isocalendar().week - 1, times.day - 1),
        *(times.day_of_year - 1, times.day_of_week, (times.day_of_week + 1) % 7, times.hour, times.minute),
        *(times.hour * 100 + times.minute, of_day // MINUTE, of_day // 1000, of_day // step, of_day % HOUR // step),
        *(times.year * 10_000 + times.month * 100 + times.day, clock // 1000, clock),
    )
    return [np.asarray(part, dtype=np.int64) for part in parts]
