"""Give each of a file's quantities a name and a kind."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.files.columns.column_map import Quantity
from pfnc_tasks.ingest.files.columns.statistics import QUIET_SHARE
from pfnc_tasks.parsing import names, roles


@dataclass(frozen=True)
class Measure:
    label: str
    """What the file calls it, if anything."""
    name: str
    is_named: bool
    """False if neither the file nor the operator gave it a name that means something."""
    kind: Kind
    evidence: str | None
    """What gave the kind, unless it is a guess from the values."""


def measure_of(quantity: Quantity, given: Kind | None, values: Floats, clues: dict[str, str]) -> Measure:
    """`clues` are texts that may name the kind, by where they stand. `values` are a sample, with no NaN."""
    label = "" if roles.is_value(quantity.label) else quantity.label
    named = roles.measure_kind(quantity.name or "") or (None if quantity.kind else roles.measure_kind(label))
    is_as_named = quantity.kind == roles.measure_kind(label)
    found = {
        "--kind": given,
        "its name": named or (quantity.kind if is_as_named else None),
        "its values": quantity.kind,
    }
    if not (label or quantity.name):
        found |= {where: roles.only_kind(text) for where, text in clues.items()}
    evidence, kind = next(((where, kind) for where, kind in found.items() if kind), (None, None))
    name = quantity.name or (names.column_name(label) if label else kind or "value")
    if kind == "occupancy" and not given and roles.is_car_park(values):
        evidence, kind = None, "level"
    if kind is None:  # counts are whole, and fall close to nothing at night
        low, high = np.quantile(values, [0.1, 0.9]) if len(values) else (1, 1)
        kind = "count" if not (values % 1).any() and low < QUIET_SHARE * max(high, 1) else "level"
    return Measure(quantity.label, name, bool(label or quantity.name), kind, evidence)
