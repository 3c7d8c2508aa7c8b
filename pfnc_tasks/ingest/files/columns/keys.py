"""Test how well some columns tell apart the rows of one time, as a key does."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.ingest.files.formats.cells import TextBlock, factorized
from pfnc_tasks.parsing.clocks import HOUR

# These are chosen by judgement.
_SLOWER = 1.5  # a detector that takes turns with another has steps twice the file's; this allows for jitter
_MOST_SERIES = 3  # times the rows of the fullest time, to allow for detectors that come and go
_FEWEST_RUN_ROWS = 10  # on average, for a column to count as changing seldom
_CLOCK_CHANGE = 2 * HOUR  # conflicts within one such span may all be the repeated hour


class KeyTests:
    """A series is the rows that agree in the given columns. Rows conflict if they differ in `values` at one time."""

    def __init__(self, rows: TextBlock, clock: Ints, values: Sequence[int]) -> None:
        self._codes, self._clock = rows.codes, clock
        self._content = self.series(values)

    def series(self, columns: Sequence[int]) -> Ints:
        """A code from 0 for each row."""
        return factorized(*self._codes[:, list(columns)].T, rows=len(self._clock))

    def series_count(self, columns: Sequence[int]) -> int:
        return int(self.series(columns).max()) + 1

    def _surplus(self, columns: Sequence[int]) -> tuple[Ints, Ints, Ints]:
        """For each series and time: how many conflicting rows it has beyond one, its series, and its time."""
        series = self.series(columns)
        stamps = factorized(series, self._clock, rows=len(series))
        _, distinct = np.unique(factorized(stamps, self._content, rows=len(series)), return_index=True)
        example = np.unique(stamps, return_index=True)[1]
        return np.bincount(stamps[distinct]) - 1, series[example], self._clock[example]

    def usual_conflicts(self, columns: Sequence[int]) -> int:
        """The surplus rows of the series that have conflicts at most of their times."""
        surplus, owner, _ = self._surplus(columns)
        shared, held = np.bincount(owner, surplus > 0), np.bincount(owner)
        # One conflict alone is no sign of a second detector.
        return int(surplus[((2 * shared >= held) & (shared >= np.minimum(held, 2)))[owner]].sum())

    def scattered_conflicts(self, columns: Sequence[int]) -> int:
        """All surplus rows, unless they are so close together that a clock change could explain them."""
        surplus, _, times = self._surplus(columns)
        return int(surplus.sum()) if surplus.any() and np.ptp(times[surplus > 0]) > _CLOCK_CHANGE else 0

    def interleaves(self, column: int) -> bool:
        """Whether its values take turns, each at a slower pace than the file's, as detectors off the grid do."""
        series = self.series([column])
        order = np.lexsort((self._clock, series))
        own = np.diff(self._clock[order])[np.diff(series[order]) == 0]
        own, together = own[own > 0], np.diff(np.unique(self._clock))
        if 2 * len(own) < len(series) or not len(together):
            return False
        low, high = np.quantile(own, [0.25, 0.75])
        return bool(low >= _SLOWER * np.quantile(together, 0.25) and high <= _SLOWER * low)

    def could_be_detectors(self, columns: Sequence[int]) -> bool:
        """A column of row numbers or of readings also tells rows apart, but makes far too many series."""
        return bool(self.series_count(columns) <= _MOST_SERIES * np.unique(self._clock, return_counts=True)[1].max())

    def changes_seldom(self, column: int) -> bool:
        return _FEWEST_RUN_ROWS * int(np.count_nonzero(np.diff(self._codes[:, column]))) <= len(self._codes)

    def never_returns(self, column: int, within: Sequence[int]) -> bool:
        """Whether the column changes over time in a series of `within`, and never returns to an earlier value."""
        outer, inner = self.series(within), self.series([*within, column])
        stretches = 1 + np.count_nonzero(np.diff(inner[np.lexsort((self._clock, outer))]))
        return bool(stretches == inner.max() + 1 > outer.max() + 1)
