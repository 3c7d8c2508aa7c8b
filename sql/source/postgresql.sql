-- An example source for PostgreSQL. pfnc needs only the detector, the time and one measure, under any names.

CREATE TABLE detectors (
    station  text PRIMARY KEY,  -- text, so that 007 stays 007
    district text,
    retired  boolean NOT NULL DEFAULT false
);

CREATE TABLE readings (
    station       text NOT NULL,
    "timestamp"   timestamptz NOT NULL,  -- the start of the interval: with a zone, no hour is repeated
    flow          integer,               -- vehicles in the interval; null for no reading
    speed_mph     double precision,
    occupancy_pct double precision,
    PRIMARY KEY ("timestamp", station)   -- time comes first, so that a night reads only its window
);
