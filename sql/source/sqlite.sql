-- An example source for SQLite. pfnc needs only the detector, the time and one measure, under any names.

CREATE TABLE detectors (
    station  TEXT PRIMARY KEY,  -- text, so that 007 stays 007
    district TEXT,
    retired  INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE readings (
    station       TEXT NOT NULL,
    timestamp     TEXT NOT NULL,  -- the start of the interval, as 2022-01-28T17:30:00Z: with a zone, no hour is repeated
    flow          INTEGER,        -- vehicles in the interval; null for no reading
    speed_mph     REAL,
    occupancy_pct REAL,
    PRIMARY KEY (timestamp, station)  -- time comes first, so that a night reads only its window
) WITHOUT ROWID;
