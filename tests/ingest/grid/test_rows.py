"""What is made of a source's ids and values."""

import numpy as np
import pyarrow as pa

from pfnc_tasks.ingest.grid.columns import Batch
from pfnc_tasks.ingest.grid.rows import RowParser, ValueProblem, detector_ids


def test_ids_lose_the_spaces_around_them():
    ids = pa.array(["103 ", "\xa0103", "Elm St\t", "  ", None])
    assert detector_ids([ids]).to_pylist() == ["103", "103", "Elm St", None, None]
    assert detector_ids([ids[:1], pa.array([" N"])]).to_pylist() == ["103/N"]
    assert detector_ids([pa.array(["Su\u0308d "])]).to_pylist() == ["S\xfcd"]


def test_a_value_that_would_overflow_is_dropped_and_a_single_float_is_kept(project):
    values = pa.array([1e300, -1e300, float(np.finfo(np.float32).max)])
    arrays = [pa.array(["a"] * 3), pa.array(["2022-01-14 08:00"] * 3), values, values]
    rows = RowParser(project.settings).parse(Batch.of(arrays, project.settings))
    assert rows["problems"][:, 0].tolist() == [ValueProblem.TOO_LARGE, ValueProblem.TOO_LARGE, ValueProblem.NONE]
