"""The columns of a published day. docs/output.md describes them."""

import numpy as np
import pyarrow as pa

FLOAT32_MAX = float(np.finfo(np.float32).max)

SCHEMA = pa.schema(
    [
        pa.field("detector_id", pa.string(), nullable=False),
        pa.field("timestamp", pa.timestamp("us", "UTC"), nullable=False),
        pa.field("measure", pa.string(), nullable=False),
        pa.field("raw", pa.float64()),
        pa.field("value", pa.float64()),
        pa.field("status", pa.string(), nullable=False),
        pa.field("reason", pa.string()),
        *(pa.field(name, pa.float32()) for name in ("expected", "score", "lower", "upper")),
    ]
)

CELL = np.dtype(
    [
        *((name, np.float64) for name in ("raw", "value")),
        *((name, np.uint8) for name in ("status", "reason")),
        *((name, np.float32) for name in ("expected", "score", "lower", "upper")),
    ]
)
"""One row in memory, without its keys. `status` and `reason` are the numbers of `Status` and `Reason`."""
