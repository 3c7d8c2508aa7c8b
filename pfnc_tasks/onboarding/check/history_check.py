"""Test that a night can read and write the history, and that a change of settings loses none of it."""

import tempfile
from collections.abc import Iterator
from functools import partial

from pfnc_tasks.config import Settings
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.onboarding.check.findings import Finding, fact, warning
from pfnc_tasks.pipeline.inheritance import Inheritance
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.steps import summarise_in_turn
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.lease import leased
from pfnc_tasks.warehouse.summaries import Summaries


def check_history(settings: Settings) -> Iterator[Finding]:
    if not settings.has_history:
        return
    summaries = Summaries(settings, writing=False)
    folder = summaries.folder
    folder.store.check_writable(folder.path)
    folder.check_readable()
    days = [day for day, had_rows in summaries.had_rows().items() if had_rows]
    yield fact(f"History: {folder.path} can be written, and holds {date_ranges(days) or 'no day yet'}")
    with leased(Folder.at(tempfile.gettempdir())) as scratch:
        job = Job(settings, (), scratch)
        inheritance = Inheritance(job, summaries, partial(summarise_in_turn, job))
        for former in inheritance.formers():
            since = settings.history_start(max([*days, former.days[-1]]))
            agreement = inheritance.agreement(former)
            if agreement.matches and not inheritance.is_settled(former):
                carried = ", ".join(agreement.matches)
                yield fact(f"History: the next run carries over the purged days of {carried} from {former.folder.path}")
            yield from map(warning, inheritance.losses(former, agreement, since))
