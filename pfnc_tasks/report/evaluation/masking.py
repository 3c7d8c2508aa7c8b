"""Hide good readings of a group's last day, and clean the window as a nightly run would."""

from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.pipeline.cells import day_cells
from pfnc_tasks.pipeline.group import solve
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.recovery.completion import count_gaps, gap_kinds, readings_to_hide
from pfnc_tasks.recovery.types import GapKind
from pfnc_tasks.report.evaluation.baselines import interpolated, weekly_profile
from pfnc_tasks.window.lanes import Merged
from pfnc_tasks.window.plan import Group
from pfnc_tasks.window.tensors import load_tensors

_FIRST_SEED = 1000  # completion tunes itself on readings that it hides with small seeds


@dataclass(frozen=True)
class Sample:
    """The hidden readings of one measure, in one kind of gap."""

    measure: str
    gap: GapKind
    truth: Floats
    estimates: dict[str, Floats]
    """By method."""
    covered: Mask
    """Whether pfnc's interval held the truth."""
    gaps: int
    """How many separate gaps the readings make."""


def good_readings(job: Job, group: Group) -> Mask:
    """By (measure, detector, day, slot): the whole readings that cleaning finds no fault in. Jams are among them."""
    settings = job.settings
    solved = solve(group, load_tensors(group, settings), settings, job.overrides)
    empty = np.False_ if settings.flow is None else solved[settings.flow].readings.raw == 0
    good = []
    for measure, one in zip(settings.measures.values(), solved, strict=True):
        raw, coverage = one.readings.raw, one.readings.coverage
        valid = np.isin(one.recovery.codes, (Reason.NONE, Reason.EVENT)) & np.isfinite(raw) & ~one.excluded
        meaningless = empty & (measure.kind == "speed")  # the speed of no vehicle
        good.append(valid & ~meaningless & (coverage is None or coverage >= 1))
    return np.stack(good)


def run_round(job: Job, group: Group, good: Mask, seed: int) -> list[Sample]:
    """Every measure loses the same cells, as in a real gap: otherwise one would give away the others."""
    settings, last = job.settings, len(group.dates) - 1
    tensors = load_tensors(group, settings)
    wanted = readings_to_hide(np.logical_and.reduce(~good), days=[last], seed=_FIRST_SEED + seed)
    hidden = np.logical_or.reduce([np.zeros_like(good[0]), *wanted.values()])
    damaged = replace(tensors, measures=[_without(readings, hidden) for readings in tensors.measures])
    samples = []
    solved = solve(group, damaged, settings, job.overrides)
    for name, readings, valid, one in zip(settings.measures, tensors.measures, good, solved, strict=True):
        truth, cells = readings.raw[:, last], day_cells(one, last, settings)
        # The baselines are spared the faults, so that it is their filling of gaps that is compared.
        left = np.where(valid & ~hidden, readings.raw, np.nan)
        estimates = {
            "pfnc": cells["value"],
            "interpolation": interpolated(left)[:, last],
            "weekly_profile": weekly_profile(left)[:, last],
        }
        covered = (cells["lower"] <= truth) & (truth <= cells["upper"])
        for gap, where in gap_kinds(np.isnan(left)).items():
            own = (where & hidden & valid)[:, last]
            found = {by: it[own] for by, it in estimates.items()}
            samples.append(Sample(name, gap, truth[own], found, covered[own], count_gaps(own[:, None], gap)))
    return samples


def _without(readings: Merged, hidden: Mask) -> Merged:
    return replace(readings, raw=np.where(hidden, np.nan, readings.raw), whole=np.where(hidden, np.nan, readings.whole))
