"""Publish a day whose every cell the test has chosen, through the real writer and with no solver."""

from types import SimpleNamespace

import numpy as np

from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.ingest.grid.accounting import Accounting
from pfnc_tasks.pipeline.diagnostics import Diagnostics
from pfnc_tasks.pipeline.group import Part
from pfnc_tasks.pipeline.publish import publish_day
from pfnc_tasks.recovery.types import HeldOut
from pfnc_tasks.warehouse.provenance import LastingFault
from pfnc_tasks.warehouse.schema import CELL
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.stored import Stored
from tests.support.project import DETECTORS, LAST_DAY

AWKWARD_NAMES = ("<script>", "a|b", "../x", "'; --", "$x$", r"$\oops{$", "*a*_b_`c`", "[a](b)", "&amp;", "環状7号")
ALL = slice(None)


def episode(detector, reason, age, factor=None, *, corrected=False):
    """One that began `age` days before LAST_DAY."""
    limits = {"corrected_until": None, "normal_from": None}
    since = LAST_DAY - age * DAY
    return LastingFault(detector=detector, reason=reason, since=since, factor=factor, corrected=corrected, **limits)


class Day:
    """Every reading starts out as a good one."""

    def __init__(self, project, day=LAST_DAY, detectors=DETECTORS):
        self.project, self.settings, self.day, self.detectors = project, project.settings, day, list(detectors)
        self.cells = np.zeros((len(detectors), len(self.settings.measures), self.settings.local_day(day).slots), CELL)
        self.cells["raw"] = self.cells["value"] = self.cells["expected"] = 50
        self.cells["lower"] = self.cells["upper"] = np.nan

    def mark(self, detector, slots, status, reason, measure=ALL, raw=99):
        row = self.detectors.index(detector) if isinstance(detector, str) else detector
        column = list(self.settings.measures).index(measure) if isinstance(measure, str) else measure
        status, reason = Status[status.upper()], Reason[(reason or "none").upper()]
        raw = np.nan if reason in (Reason.GAP, Reason.NONE, Reason.UNMEASURED) else raw
        value = {Status.OBSERVED: raw, Status.MISSING: np.nan}.get(status, 50)
        spread = 5 if status in (Status.IMPUTED, Status.CORRECTED) else np.nan
        self.cells[row, column, slots] = (raw, value, status, reason, 50, 0, 50 - spread, 50 + spread)
        return self

    def gap(self, detector, slots=ALL):
        return self.mark(detector, slots, "imputed", "gap")

    def publish(self, warnings=(), filtered_out=(), episodes=()):
        """The `episodes` are those of every measure, unless they are given by measure."""
        used = int((~np.isnan(self.cells["raw"])).any(axis=1).sum())
        rows = Accounting(
            read=used + 5, used=used, merged={"duplicate": 2}, rejected={"no_value": 3}, dropped_values={}, conflicts=[]
        )
        index = SimpleNamespace(date=self.day, fingerprint="", rows=rows, detectors=self.detectors)
        start = self.settings.window_start(self.day)
        window = SimpleNamespace(start=start, end=self.day, history_days=8, warnings=warnings)
        window.filtered = {self.day: frozenset(filtered_out)}
        window.last_seen, window.unlisted = None, {}
        stored = Stored.put(self.cells, Folder.at(self.project.folder))
        by_measure = episodes if isinstance(episodes, dict) else dict.fromkeys(self.settings.measures, episodes)
        errors = {"short": HeldOut(40, 1.25, 2.5)}
        diagnostics = [Diagnostics(1, True, errors, tuple(by_measure.get(name, ()))) for name in self.settings.measures]
        part = Part(
            np.array(self.detectors, dtype=object), {self.day: stored}, {self.day: diagnostics}, 0, {self.day: {}}
        )
        return publish_day(self.settings, (), DetectorTable(), window, [part], index)[0]
