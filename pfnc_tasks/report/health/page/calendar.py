"""A colour and a strength for each detector and day."""

import numpy as np

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.report.health.survey import Survey
from pfnc_tasks.report.health.tally import SHARES

KINDS = ("not published", "not in service", "good", "silent", "faulty", "suspected", "excluded")
"""The page's words. From `good` on, they stand for `SHARES`."""


def calendar_of(survey: Survey) -> Ints:
    """By (layer, detector, day), with the worst detector first and a column for every date.

    The layers are the place in `KINDS` of what took most of the time that was not good, that time in percent, and the
    number of the day's main fault.
    """
    order, first = survey.overall.index.to_numpy(), survey.record.days[0].date
    layers = np.zeros((3, len(order), (survey.last - first).days + 1), np.uint8)
    for tally in survey.record.days:
        rows = survey.record.rows(tally, order)
        percent = np.ceil(100 * (rows["due"] - rows["good"]) / rows["due"].clip(1))
        worst = np.argmax([rows[name] for name in SHARES[1:]], axis=0) + KINDS.index("silent")
        kind = np.select([rows["due"] == 0, percent == 0], [KINDS.index("not in service"), KINDS.index("good")], worst)
        layers[:, :, (tally.date - first).days] = kind, percent, rows["reason"]
    return layers
