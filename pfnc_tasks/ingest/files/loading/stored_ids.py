"""The detectors that the source table has already, read only if a file raises the question."""

from functools import cached_property

import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.ingest.database.engine import connect
from pfnc_tasks.ingest.database.relation import column, find_table, match_name, table_clause
from pfnc_tasks.ingest.files.columns.column_map import joined
from pfnc_tasks.parsing.names import normalize_id


class StoredIds:
    def __init__(self, settings: Settings | None) -> None:
        self._source = settings.source if settings else None

    def has(self, *parts: str) -> bool:
        """Whether the table keeps the parts of an id in one column or in several."""
        parts = tuple(map(normalize_id, parts))
        return parts in self._spellings or (joined(parts),) in self._spellings

    def spelling(self, parts: tuple[str, ...]) -> tuple[str, ...]:
        """The id as the table has it, which may be with non-breaking spaces."""
        return self._spellings.get(parts, parts) if any(" " in part for part in parts) else parts

    @cached_property
    def _spellings(self) -> dict[tuple[str, ...], tuple[str, ...]]:
        if self._source is None:
            return {}
        try:
            with connect(self._source.url) as connection:
                schema, name = find_table(connection, str(self._source.table))
                present = [each["name"] for each in sa.inspect(connection).get_columns(name, schema)]
                wanted = [column(match_name(key, present, "The table has no column")) for key in self._source.detector]
                rows = connection.execute(sa.select(*wanted).select_from(table_clause(schema, name)).distinct()).all()
        except ConfigError:  # there is no table yet, or the load itself will say what is wrong with it
            return {}
        stored = sorted((tuple("" if cell is None else str(cell) for cell in row) for row in rows), reverse=True)
        return {tuple(map(normalize_id, parts)): parts for parts in stored}  # of two spellings, the plain one is last
