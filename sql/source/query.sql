-- An example for source.query, on either example schema. It leaves out retired detectors, gives speeds in km/h,
-- and adds the district, for source.group.
--
-- pfnc binds :start and :end to whole dates that enclose the window, and then keeps the rows that belong to it.

SELECT
    r.station,
    d.district,
    r.timestamp,
    r.flow,
    r.speed_mph * 1.609344 AS speed_kmh
FROM readings AS r
JOIN detectors AS d ON d.station = r.station
WHERE r.timestamp >= :start
  AND r.timestamp < :end
  AND NOT d.retired;
