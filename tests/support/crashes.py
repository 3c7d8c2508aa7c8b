"""`python -m tests.support.crashes CONFIG DAY [final]` cleans a stale day again and again, each time in a child that is
killed one use of the warehouse later than the last. After each, it prints what a reader would find.
"""

import hashlib
import json
import os
import signal
import sys
from datetime import date
from itertools import count
from pathlib import Path

from pfnc_flows.driver.runner import plain_runner
from pfnc_flows.driver.runs import run_backfill, run_night
from pfnc_tasks.config import load_settings


def clean_until_killed(settings, day, warehouse, fatal, final):
    uses = count()

    def watch(event, arguments):
        if event.startswith(("open", "os.", "shutil.")) and warehouse in str(arguments) and next(uses) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    if final:
        run_backfill(settings, plain_runner, day, day, force=False, fast=False, dry_run=False, final=True)
    else:
        run_night(settings, plain_runner, day, catch_up=False, force=False)


def main(config, day, final=None):
    settings = load_settings(config)
    warehouse = Path(settings.warehouse.url.get_secret_value())
    (file,) = warehouse.rglob("*.parquet")
    old = file.read_bytes()
    for fatal in count():
        file.write_bytes(old)
        if not (child := os.fork()):
            clean_until_killed(settings, date.fromisoformat(day), str(warehouse), fatal, final)
            os._exit(0)
        _, status = os.waitpid(child, 0)
        visible = [hashlib.sha256(path.read_bytes()).hexdigest() for path in warehouse.rglob("*.parquet")]
        files = sum(path.is_file() and path.suffix != ".summary" for path in warehouse.rglob("*"))
        print(json.dumps({"killed": os.WIFSIGNALED(status), "visible": visible, "files": files}), flush=True)
        if not os.WIFSIGNALED(status):
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
