"""Steps that several layouts share, to turn columns into named quantities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap, Quantity
from pfnc_tasks.ingest.files.columns.survey import MOST_MEASURES, Survey
from pfnc_tasks.parsing import names


def column_map(survey: Survey, description: str, ids: Sequence[int], quantities: Sequence[Quantity]) -> ColumnMap:
    """A map with the survey's times, slots, lane and kept columns."""
    return ColumnMap(
        description, survey.timing, tuple(quantities), tuple(ids), survey.lane, tuple(survey.kept), slots=survey.slots
    )


def split_by_row(survey: Survey, mapping: ColumnMap) -> ColumnMap:
    """If a column names each row's measure, make the one quantity into one for each of its labels."""
    column = survey.measure_column
    if column is None or len(mapping.quantities) != 1:
        return mapping
    values, labels = mapping.quantities[0].columns, dict[str, str]()
    for block in survey.table.blocks():
        timed = ~np.isnan(survey.timing.read(block).clock) if survey.timing else np.ones(len(block), dtype=bool)
        filled = block.matching(r"\d", values).any(axis=1)
        words, _ = block.take(timed & filled & ~mapping.totals(block)).words(column)
        labels = {names.alphanumeric(word): word for word in words if word} | labels
        if len(labels) > MOST_MEASURES:
            break
    if not 0 < len(labels) <= MOST_MEASURES:
        raise DataError(
            f"{survey.table.listed([column])} seems to name each row's measure, but gives {len(labels):,} that have "
            f"numbers, and not 1 to {MOST_MEASURES}. If it names detectors, pass it to --detector."
        )
    quantities = tuple(Quantity(label, values) for _, label in sorted(labels.items()))
    return replace(mapping, quantities=quantities, measure_column=column)


def with_asked_measures(survey: Survey, mapping: ColumnMap) -> ColumnMap:
    """Apply --measure where quantities are not single columns. It names a lone one, and chooses among several."""
    pairs, quantities = survey.asked_measures, mapping.quantities
    if len(pairs) == len(quantities) == 1:
        return replace(mapping, quantities=(replace(quantities[0], name=pairs[0][1] or pairs[0][0]),))
    by_label = {names.alphanumeric(quantity.label): quantity for quantity in quantities}
    chosen = []
    for label, name in pairs:
        if not (quantity := by_label.get(names.alphanumeric(label))):
            held = ", ".join(repr(quantity.label or "one with no name") for quantity in quantities)
            raise ConfigError(f"It has no measure {label!r}, which --measure names. It has {held}.")
        chosen.append(replace(quantity, name=name))
    return replace(mapping, quantities=tuple(chosen) or quantities)
