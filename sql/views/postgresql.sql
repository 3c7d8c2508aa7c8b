-- Where PostgreSQL finds the cleaned readings. Edit the seven values to match pfnc.toml, then:
--   psql DATABASE -f postgresql.sql -f views.sql

CREATE OR REPLACE VIEW pfnc_settings AS
SELECT
    'America/Los_Angeles' AS timezone,
    -- The names of your [measures.NAME]. One that you do not have gives null columns.
    'flow' AS flow,
    'speed' AS speed,
    'occupancy' AS occupancy;

CREATE OR REPLACE VIEW pfnc_cells AS
SELECT * FROM cleaned_readings;  -- warehouse.table, which the first run creates

-- The detectors that have no cells on a day, because source.where removes all their rows.
CREATE OR REPLACE VIEW pfnc_down AS
SELECT * FROM cleaned_readings_down;  -- warehouse.table, with _down

-- Each day's edition, and the last day whose rows bear on it.
CREATE OR REPLACE VIEW editions AS
SELECT * FROM cleaned_readings_editions;  -- warehouse.table, with _editions
