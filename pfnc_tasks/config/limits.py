"""Sizes beyond which pfnc refuses to start, well above real use. docs/configuration.md states them."""

from datetime import date

MAX_SERIES_SLOTS = 200_000
"""Days × slots of one detector's window: a year of 5-minute slots is 105,000."""

MAX_GROUP_CELLS = 100_000_000
"""Detectors × days × slots × measures solved together: 300 × 28 × 288 × 3 is 7 million."""

MAX_WINDOW_CELLS = 10_000_000_000
"""Detectors and lanes × days × slots × measures: 40,000 × 28 × 288 × 3 is a billion."""

MAX_BACKFILL_DAYS = 10_000

MAX_TABLE_LINES = 200_000
"""Of the table of detectors, or of the overrides: five for each of 40,000 detectors."""

EARLIEST_DAY = date(1900, 1, 1)
