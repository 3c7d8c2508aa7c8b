"""Order the work of an evaluation. It runs on this machine, and leaves the warehouse alone."""

from datetime import date

from pfnc_flows.driver.runner import log, plain_runner
from pfnc_flows.driver.source_days import SourceDays
from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import date_range, yesterday
from pfnc_tasks.errors import DataError
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import job_of
from pfnc_tasks.pipeline.requests import check_days
from pfnc_tasks.report.evaluation.masking import good_readings, run_round
from pfnc_tasks.report.evaluation.scores import Evaluation, summarise
from pfnc_tasks.warehouse.store import Store


def evaluate_day(settings: Settings, day: date | None, *, rounds: int, most_groups: int) -> Evaluation:
    day = day or max(Store.of(settings).versions(), default=yesterday(settings.timezone))
    check_days(settings, day, day)
    here = settings.compute.model_copy(update={"dask": None})
    with job_of(settings, writing=False) as job, plain_runner(here) as runner:
        source, dates = SourceDays(job, runner), date_range(settings.window_start(day), day)
        source.read(dates)
        window = steps.window(job, [source[one] for one in dates])
        if not window.days[-1].rows.used:
            raise DataError(f"The source has no reading on {day}, so there is none to hide. Choose another --date.")
        for warning in window.warnings:
            log.warning("%s", warning)
        groups = window.groups[:: -(-len(window.groups) // most_groups)]
        finding = runner.map(good_readings, job, group=groups)
        pending = [
            future
            for group, good in zip(groups, finding, strict=True)
            for future in runner.map(
                run_round, job, group=[group] * rounds, good=[good.result()] * rounds, seed=range(rounds)
            )
        ]
        samples = [sample for future in pending for sample in future.result()]
    return summarise(samples, settings, day, sum(len(group.detectors) for group in groups), rounds)
