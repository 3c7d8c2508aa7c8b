"""The blocks of days that a final edition solves together. The calendar fixes them, whichever days are asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from pfnc_tasks.config import Method, limits
from pfnc_tasks.core.days import DAY

_LONGEST_BLOCK = 28  # days
_HINDSIGHT = 365 * DAY


@dataclass(frozen=True)
class FinalBlock:
    first: date
    last: date
    horizon: date
    """The last day that may be read for it."""

    @staticmethod
    def of(day: date, method: Method, last_row: date = date.max) -> "FinalBlock":
        """The one that holds the day. `last_row` is the source's last finished day with rows."""
        size = _block_days(method)
        first = day - (day.toordinal() - 1) % size * DAY
        last = first + (size - 1) * DAY
        return FinalBlock(first, min(last, last_row), min(last + _HINDSIGHT, last_row))

    def earliest(self, method: Method) -> date:
        """No window of this block starts before it."""
        return min(method.window_start(self.first), self.first - _margin_days(method) * DAY)

    def window(self, method: Method, with_rows: Callable[[date, date], list[date]]) -> tuple[date, date]:
        """The first and last day that is read slot by slot. `with_rows` gives the days of a span that have rows.

        It is the block with a margin on each side, and at least `window_days` long if the source's rows allow.
        """
        margin = _margin_days(method) * DAY
        end = min(self.last + margin, self.horizon)
        start = min(self.first - margin, method.window_start(end))
        first_row = min(with_rows(start, end), default=date.max)
        if first_row > self.first and (earlier := with_rows(self.earliest(method), start - DAY)):
            return earlier[-1], end  # the block starts in an outage of the whole feed
        if first_row <= end:
            end = min(max(end, first_row + (method.window_days - 1) * DAY), self.horizon)
        return start, end

    def last_seen(self, window_end: date, method: Method) -> date:
        """The days after the window are seen through their summaries."""
        return self.horizon if method.has_history else window_end


def _block_days(method: Method) -> int:
    """With its margins a block is half as long again, and a full group must still be within the limit."""
    fitting = limits.MAX_GROUP_CELLS // (method.group_size * method.slots * len(method.measures))
    return max(min(method.window_days, _LONGEST_BLOCK, max(fitting, method.window_days) * 2 // 3), 1)


def _margin_days(method: Method) -> int:
    return max(_block_days(method) // 4, 1)
