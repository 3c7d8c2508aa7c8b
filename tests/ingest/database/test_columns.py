"""Values, identifiers and names, as databases really hold them."""

import uuid

import pytest

from pfnc_tasks.ingest.database import arrow, reader
from tests.support.sources import COLUMNS, cells_of, plain_rows, seen, some_readings

READINGS = some_readings()


@pytest.mark.parametrize(
    ("flow", "speed", "write"),
    [
        ("SMALLINT", "single", float),
        ("NUMERIC", "NUMERIC(6, 2)", float),
        ("text", "text", str),
        ("text", "CHAR(20)", " {:+e} ".format),
    ],
)
def test_numbers_are_the_same_in_any_type(database, flow, speed, write):
    rows = [(*row[:2], write(row[2]), write(row[3])) for row in plain_rows(READINGS)]
    assert database.read(rows, COLUMNS | {"flow": flow, "speed": speed}).raw == cells_of(READINGS)


def test_text_infinities_and_sentinels_are_gaps_and_zero_is_a_reading(database):
    odd = ["n/a", "12,5", "1e999", "-Infinity", "-1", "255.0", "", None, "NaN", "0"]
    rows = [(*row[:2], flow, row[3]) for row, flow in zip(plain_rows(READINGS), odd, strict=False)]
    result = database.read(
        rows + plain_rows(READINGS)[len(odd) :], COLUMNS | {"flow": "text"}, source={"missing": [-1, 255]}
    )
    changed = [one._replace(flow=0 if flow == "0" else None) for one, flow in zip(READINGS, odd, strict=False)]
    assert result.raw == cells_of(READINGS + changed)
    assert result.days[0].index.rows.dropped_values == {"flow": {"not_a_number": 2, "infinite": 2, "sentinel": 2}}


def test_zero_is_a_gap_only_in_the_measure_that_lists_it(database):
    rows = [(*row[:2], 0.0, 0.0) for row in plain_rows(READINGS)]
    assert set(database.read(rows, measures={"speed": {"missing": [0]}}).raw.values()) == {(0, None)}


def test_rows_with_no_detector_or_no_value_are_counted(database):
    time = plain_rows(READINGS)[0][1]
    result = database.read([*plain_rows(READINGS), (None, time, 1, 1), ("", time, 1, 1), ("b", time, None, None)])
    assert result.raw == cells_of(READINGS)
    assert result.total("rejected") == {"no_detector": 2, "no_value": 1}
    assert "b" in result.days[0].index.detectors


UUIDS = [uuid.UUID(int=number * 7**40, version=4) for number in (1, 2)]
IDENTIFIERS = {
    "text": (
        "text",
        {name: name for name in ("007", "7", "7.0", "a", "A", "a b", "Straße", "東京", "🚗", "'; --", "%s")},
    ),
    "integers": ("BIGINT", {"-1": -1, "0": 0, "9007199254740993": 9007199254740993}),
    "UUIDs": ("uuid", {str(one): str(one) for one in UUIDS}),
    "bytes": ("bytes", {one.hex: one.bytes for one in UUIDS}),
}


@pytest.mark.parametrize("name", IDENTIFIERS)
def test_identifiers_stay_as_they_are(database, name):
    kind, stored = IDENTIFIERS[name]
    readings = some_readings(detectors=stored, days=1)
    rows = [(stored[row[0]], *row[1:]) for row in plain_rows(readings)]
    assert database.read(rows, COLUMNS | {"station": kind}).raw == cells_of(readings)


def test_zerofill_keeps_its_zeros(mariadb):
    readings = some_readings(detectors=("0007", "0970"))
    assert mariadb.read(plain_rows(readings), COLUMNS | {"station": "INT(4) ZEROFILL"}).raw == cells_of(readings)


def test_several_columns_name_a_detector_and_never_run_together(database):
    stored = {"1/N": ("1", "N"), r"a\/b/c": ("a/b", "c"), r"a/b\/c": ("a", "b/c"), "1/": ("1", None)}
    readings = some_readings(detectors=stored)
    rows = [(stored[row[0]][0], *row[1:], stored[row[0]][1]) for row in plain_rows(readings)]
    result = database.read(rows, COLUMNS | {"way": "text"}, source={"detector": ["station", "way"]})
    assert result.raw == cells_of(readings)


def test_groups_come_from_their_column(database):
    rows = [(*row, len(row[0])) for row in plain_rows(READINGS)]
    index = database.read(rows, COLUMNS | {"district": "INTEGER"}, source={"group": "district"}).days[0].index
    assert dict(zip(index.detectors, index.groups, strict=True)) == {"007": "3", "7": "1", "a": "1"}


def test_names_may_be_reserved_mixed_in_case_or_full_of_punctuation(database):
    names = ["Order", "select", 'Flow "%" :start?', "km/h `x`; --"]
    table = database.table(plain_rows(READINGS), dict(zip(names, COLUMNS.values(), strict=True)), name="My %s; Table")
    measures = {"flow": None, "speed": None, names[2]: {"kind": "count"}, names[3]: {"kind": "speed"}}
    settings = database.settings(table, source={"detector": "order", "timestamp": "select"}, measures=measures)
    assert seen(settings).raw == cells_of(READINGS)


def test_a_view_in_a_named_schema(database):
    table = database.table(plain_rows(READINGS))
    schema = {"sqlite": "main", "postgresql": "Road Data", "mariadb": database.engine.url.database}[database.backend]
    if database.backend == "postgresql":
        database.execute(f"CREATE SCHEMA {database.quote(schema)}")
    database.execute(f"CREATE VIEW {database.quote(schema)}.{database.quote('Latest')} AS SELECT * FROM {table}")
    assert seen(database.settings(f"{schema}.Latest")).raw == cells_of(READINGS)


AWKWARD = {
    "sqlite": {
        "": [None, None, 1, 0.1 + 0.2, 2**53 + 2, "n/a", b"\xff", "12.5", 1e999],
        "INTEGER": [None, None, 1, 2, 3, 2.5, 1e-7 / 3],
        "REAL": [1.5, 1 / 3, "", None, -1e999],
        "TEXT": [None, None, "1", " 2.5", "x"],
    },
    "postgresql": {
        "NUMERIC": [None, "1", "0.1234567890123456789", "1e30", "-0.00005", "NaN", "10000"],
        "real": [None, 12.3, 1e-7, "Infinity", "NaN"],
        "float8": [None, 0.1 + 0.2, "-Infinity"],
        "bigint": [None, 2**53 + 2, -1],
        "varchar(9)": [None, "1", "x", ""],
        "jsonb": [None, "1.5", '"x"'],
    },
}


@pytest.mark.parametrize(("backend", "kind"), [(backend, kind) for backend in AWKWARD for kind in AWKWARD[backend]])
def test_arrow_and_the_plain_path_agree_on_awkward_columns(request, monkeypatch, backend, kind):
    database, values = request.getfixturevalue(backend), AWKWARD[backend][kind]
    readings = some_readings(detectors="abcdefghijklmno")  # the last values come after the rows that are sampled
    last = len(readings) - len(values)
    rows = [(*row[:3], values[max(place - last, 0)]) for place, row in enumerate(plain_rows(readings))]
    settings = database.settings(database.table(rows, COLUMNS | {"speed": kind}))
    monkeypatch.setattr(arrow, "_SQLITE_BATCH_ROWS", 64)
    with monkeypatch.context() as patch:
        patch.delattr(reader, "read_plain")
        fast = seen(settings)
    monkeypatch.setattr(reader, "arrow_dialect", lambda url: None)
    plain = seen(settings)
    assert fast.raw == plain.raw
    assert [day.index.fingerprint for day in fast.days] == [day.index.fingerprint for day in plain.days]
    assert any(speed is not None for _, speed in fast.raw.values())


@pytest.mark.parametrize("query", [False, True])
def test_text_among_the_numbers_of_sqlite_leaves_the_others_exact(sqlite, query):
    readings = [one._replace(speed=one.speed / 7) for one in READINGS]
    rows = [(row[0], *row[1].split(), *row[2:]) for row in plain_rows(readings)]
    rows[0] = (*rows[0][:4], "n/a")
    table = sqlite.table(rows, {"station": "text", "day": "DATE", "time": "TIME", "flow": "", "speed": ""})
    source = {"timestamp": ["day", "time"], "query": f"SELECT * FROM {table} WHERE day < :end" if query else None}
    result = seen(sqlite.settings(None if query else table, source=source))
    assert result.raw == cells_of([*readings, readings[0]._replace(speed=None)])


def test_text_in_sqlite_that_is_not_utf8_keeps_detectors_apart(sqlite):
    table = sqlite.table(plain_rows(READINGS))
    sqlite.execute(f"UPDATE {table} SET station = CAST(x'4dfc' AS TEXT) WHERE station = 'a'")
    renamed = [one._replace(detector=one.detector.replace("a", r"M\xfc")) for one in READINGS]
    assert seen(sqlite.settings(table)).raw == cells_of(renamed)
