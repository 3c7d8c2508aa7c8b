"""Find the columns that hold readings, and whether each is a measure or a detector."""

import re
from collections import Counter

from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.ingest.files.layouts.column_map import ABSENT, Quantity
from pfnc_tasks.parsing import names, roles


def asked_for(table: Table, hints: Hints) -> list[tuple[str, str | None]]:
    """Each --measure as the file's label, and the name after any `=`."""
    pairs = ((text, "") if table.find(text) is not None else (*text.rsplit("=", 1), "")[:2] for text in hints.measure)
    return [(label, name.strip() or None) for label, name in pairs]


def are_detectors(table: Table, numeric: list[int]) -> bool:
    """Whether the numeric columns of a file with no detector column are detectors, and not one detector's measures."""
    headers = [table.headers[column] for column in numeric]
    named = [header for header in headers if roles.measure_kind(header)]
    if len(headers) < 2 or any(roles.is_only_measure(header) or roles.is_value(header) for header in headers):
        return False
    if not named or _by_measure(table, numeric):
        return True
    if len(set(map(roles.measure_kind, named))) > 1:
        return False
    raise DataError(
        f"It is unclear whether {table.listed(numeric)} are detectors, or measures of one detector. "
        "Pass --layout detector-columns or --layout long."
    )


def of_columns(table: Table, numeric: list[int], hints: Hints, configured: list[int]) -> tuple[Quantity, ...]:
    """The measures of a long file. `configured` are the columns that the settings name as measures."""
    if hints.measure:
        pairs = asked_for(table, hints)
        if len(pairs) == len(numeric) == 1 and roles.is_value(table.headers[numeric[0]]) and not pairs[0][1]:
            return (Quantity(table.headers[numeric[0]], (numeric[0],), pairs[0][0]),)
        columns = [table.column(label, "--measure") for label, _ in pairs]
        return tuple(Quantity(table.headers[c], (c,), name) for c, (_, name) in zip(columns, pairs, strict=True))
    chosen = sorted({*configured, *(column for column in numeric if roles.measure_kind(table.headers[column]))})
    chosen = chosen or [column for column in numeric if roles.is_value(table.headers[column])] or numeric
    if len(chosen) > 1 and not all(
        column in configured or roles.measure_kind(table.headers[column]) for column in chosen
    ):
        raise DataError(
            f"It is unclear which of {table.listed(chosen)} hold readings. Name each with --measure, "
            "or pass --layout detector-columns if they are detectors."
        )
    return tuple(Quantity(table.headers[column], (column,)) for column in chosen)


def of_detectors(table: Table, numeric: list[int]) -> tuple[tuple[str, ...], tuple[Quantity, ...]]:
    """The detectors of a file with a column for each, and their quantities."""
    cells = _by_measure(table, numeric) or [(table.headers[column], "", column) for column in numeric]
    # A counter's description gets reworded between exports. Its number does not.
    numbers = {name: re.fullmatch(r"(\d{3,}) \(.*\)", name) for name, _, _ in cells}
    if all(numbers.values()) and len({match[1] for match in numbers.values() if match}) == len(numbers):
        cells = [(name.partition(" ")[0], label, column) for name, label, column in cells]
    (name, _), count = Counter((name, label) for name, label, _ in cells).most_common(1)[0]
    if count > 1:
        raise DataError(f"It has {count} columns for detector {name!r}. Rename or remove all but one.")
    if nameless := [column for name, _, column in cells if name == f"column {column + 1}"]:
        raise DataError(f"Column {nameless[0] + 1} has readings but no heading. Name its detector, or remove it.")
    columns = {(name, label): column for name, label, column in cells}
    detectors, labels = (tuple(dict.fromkeys(parts)) for parts in zip(*columns, strict=True))
    return detectors, tuple(
        Quantity(label, tuple(columns.get((name, label), ABSENT) for name in detectors)) for label in labels
    )


def narrowed(table: Table, quantities: tuple[Quantity, ...], hints: Hints) -> tuple[Quantity, ...]:
    """Apply --measure where quantities are not single columns. It names a lone one, and chooses among several."""
    pairs = asked_for(table, hints)
    if len(pairs) == len(quantities) == 1:
        return (Quantity(quantities[0].label, quantities[0].columns, pairs[0][1] or pairs[0][0]),)
    by_label = {names.alphanumeric(quantity.label): quantity for quantity in quantities}
    chosen = []
    for label, name in pairs:
        if not (quantity := by_label.get(names.alphanumeric(label))):
            held = ", ".join(repr(quantity.label or "one with no name") for quantity in quantities)
            raise ConfigError(f"It has no measure {label!r}, which --measure names. It has {held}.")
        chosen.append(Quantity(quantity.label, quantity.columns, name))
    return tuple(chosen) or quantities


def _by_measure(table: Table, numeric: list[int]) -> list[tuple[str, str, int]]:
    """Each column's detector and measure, if all are headed like `A1 flow`, `A1 speed`, `A2 flow`."""
    cells = [(*roles.detector_and_measure(table.headers[column]), column) for column in numeric]
    detectors, labels = {name for name, _, _ in cells}, Counter(label for _, label, _ in cells)
    is_grid = len(detectors) > 1 and 3 * len(cells) > 2 * len(detectors) * len(labels)
    return cells if is_grid and all(detectors) and all(map(roles.measure_kind, labels)) else []
