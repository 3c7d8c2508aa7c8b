"""Gather a night's history, with no solver."""

from pfnc_tasks.core.days import DAY
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import job_of
from tests.support.project import LAST_DAY


def gathered(project, days, *, reread=False, writing=True):
    """The detectors, and their means by (detector, day, measure, hour) on the `days` that end on LAST_DAY.

    Those of the window are NaN. With `reread`, all those days are read from the source, as a backfill reads them.
    """
    settings, first = project.settings, LAST_DAY - (days - 1) * DAY
    with job_of(settings, writing=writing) as job:
        window = steps.window(job, steps.read(job, first if reread else settings.window_start(LAST_DAY), LAST_DAY))
        (group,) = window.groups
        return group.detectors.tolist(), group.archive.load(group.detectors, first, LAST_DAY, settings)["hourly"]
