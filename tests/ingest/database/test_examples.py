"""The examples in sql/source."""

from pathlib import Path

import pytest

from pfnc_tasks.onboarding.check.source_check import check_source
from tests.support.sources import cells_of, seen, some_readings

EXAMPLES = Path(__file__).parents[3] / "sql" / "source"


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_the_example_schema_is_read_as_a_table_and_through_the_example_query(request, backend):
    database, readings = request.getfixturevalue(backend), some_readings()
    for statement in (EXAMPLES / f"{backend}.sql").read_text().split(";\n")[:-1]:
        database.execute(statement)
    database.execute("INSERT INTO detectors", ("007", "north", False), ("7", "south", False), ("a", "south", True))
    rows = [(one.detector, f"{one.start:%Y-%m-%dT%H:%M:%SZ}", one.flow, one.speed, None) for one in readings]
    database.execute("INSERT INTO readings", *rows)

    measures = {"speed": None, "speed_mph": {"kind": "speed"}}
    settings = database.settings("readings", source={"timestamp": "timestamp"}, measures=measures)
    assert seen(settings).raw == cells_of(readings)
    assert not any("index" in finding.text for finding in check_source(settings))

    source = {"timestamp": "timestamp", "query": (EXAMPLES / "query.sql").read_text(), "group": "district"}
    result = seen(database.settings(source=source, measures={"speed": None, "speed_kmh": {"kind": "speed"}}))
    assert result.raw == cells_of([one._replace(speed=one.speed * 1.609344) for one in readings if one.detector != "a"])
    assert result.days[0].index.groups.tolist() == ["north", "south"]
