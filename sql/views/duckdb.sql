-- Where DuckDB finds the cleaned readings. Edit the seven values to match pfnc.toml, then:
--   duckdb traffic.duckdb ".read duckdb.sql" ".read views.sql"

CREATE OR REPLACE VIEW pfnc_settings AS
SELECT
    'America/Los_Angeles' AS timezone,
    -- The names of your [measures.NAME]. One that you do not have gives null columns.
    'flow' AS flow,
    'speed' AS speed,
    'occupancy' AS occupancy;

CREATE OR REPLACE VIEW pfnc_cells AS
SELECT * FROM read_parquet('warehouse/readings/*/*.parquet', hive_partitioning = true);

-- The detectors that have no cells on a day, because source.where removes all their rows.
CREATE OR REPLACE VIEW pfnc_down AS
WITH footers AS (
    SELECT from_json(decode(value), '{
        "date": "DATE", "detectors": "BIGINT", "filtered_out": ["VARCHAR"],
        "measures": "MAP(VARCHAR, STRUCT(statuses MAP(VARCHAR, BIGINT)))"
    }') AS footer
    FROM parquet_kv_metadata('warehouse/readings/*/*.parquet')
    WHERE key = 'pfnc'
)
SELECT
    detector_id,
    footer.date,
    measure.key AS measure,
    CAST(list_sum(map_values(measure.value.statuses)) / footer.detectors AS integer) AS slots
FROM footers, unnest(footer.filtered_out) AS ids (detector_id), unnest(map_entries(footer.measures)) AS measures (measure);

-- Each day's edition, and the last day whose rows bear on it.
CREATE OR REPLACE VIEW editions AS
WITH footers AS (
    SELECT from_json(decode(value), '{
        "date": "DATE", "edition": "VARCHAR", "last_seen": "DATE", "window_end": "DATE"
    }') AS footer
    FROM parquet_kv_metadata('warehouse/readings/*/*.parquet')
    WHERE key = 'pfnc'
)
SELECT
    footer.date,
    coalesce(footer.edition, 'provisional') AS edition,
    coalesce(footer.last_seen, footer.window_end) AS last_seen
FROM footers;
