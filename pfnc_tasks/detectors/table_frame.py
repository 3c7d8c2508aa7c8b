"""Read the table of detectors that a program passes."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from pfnc_tasks.detectors.sheet import Rows, cell_text, header_of, read_rows, refuse_long
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.detectors.table_lines import table_of
from pfnc_tasks.detectors.table_sums import PLUS
from pfnc_tasks.errors import ConfigError


def given_table(given: object) -> DetectorTable:
    """From a data frame or a path. Empty for None."""
    if given is None:
        return DetectorTable()
    if isinstance(given, str | PathLike):
        return table_of(read_rows(Path(given).expanduser()))
    if not isinstance(given, pd.DataFrame):
        raise ConfigError(f"detectors must be a pandas DataFrame or the path of a table, not a {type(given).__name__}.")
    refuse_long(len(given), "the table of detectors")
    frame = given.reset_index() if "detector" in given.index.names and "detector" not in given else given
    cells = frame.astype(object).where(frame.notna(), None).to_numpy()
    lines = [(number, list(map(_text, row))) for number, row in enumerate(cells, 1)]
    header = header_of(frame.columns)
    return table_of(Rows("the table of detectors", header, [line for line in lines if any(line[1])], "Row"))


def _text(value: object) -> str:
    return PLUS.join(map(cell_text, value)) if isinstance(value, list | tuple | np.ndarray) else cell_text(value)
