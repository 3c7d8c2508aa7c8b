"""Clean each night's detector readings with pfnc.

Each run cleans the local day before its logical date, and again any of the last `lookback_days` whose source rows
have changed. Airflow's catch-up makes up the nights that were missed.
"""

import codecs
import os
import shlex
import tomllib
from datetime import date, time, timedelta
from pathlib import Path

import pendulum
from airflow.sdk import CronTriggerTimetable, dag, task

# Edit these three. Airflow and Prefect need conflicting libraries, so pfnc lives in an environment of its own.
PFNC = "/opt/pfnc/bin/pfnc"
CONFIG = "/etc/pfnc/pfnc.toml"
FIRST_DAY = "2026-01-01"  # catch-up cleans every day since this one


def read_config() -> dict:
    content = Path(CONFIG).read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))


# As in pfnc itself, the environment comes before the file.
config = read_config()
ZONE = pendulum.timezone(os.environ.get("PFNC_TIMEZONE") or config["timezone"])
AT = time.fromisoformat(os.environ.get("PFNC_SCHEDULE__TIME") or str(config.get("schedule", {}).get("time", "04:15")))
LOOKBACK_DAYS = int(os.environ.get("PFNC_LOOKBACK_DAYS") or config.get("lookback_days", 3))


@dag(
    schedule=CronTriggerTimetable(f"{AT.minute} {AT.hour} * * *", timezone=ZONE),
    start_date=pendulum.parse(FIRST_DAY, tz=ZONE).end_of("day").replace(microsecond=0),
    catchup=True,
    max_active_runs=1,
    doc_md=__doc__,
)
def pfnc_nightly():
    @task.bash  # with no retries: pfnc has its own, for the failures that can pass
    def clean(dag_run=None) -> str:
        # Airflow's times are in UTC, and a run that is triggered by hand may have no logical date.
        day = (dag_run.logical_date or dag_run.run_after).astimezone(ZONE).date() - timedelta(days=1)
        start = min(max(day - timedelta(days=LOOKBACK_DAYS - 1), date.fromisoformat(FIRST_DAY)), day)
        return shlex.join([PFNC, "backfill", "--start", str(start), "--end", str(day), "--config", CONFIG])

    clean()


pfnc_nightly()
