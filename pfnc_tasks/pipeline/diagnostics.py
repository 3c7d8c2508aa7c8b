"""What a group's recovery says beyond its cells, and how the groups' findings add up."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.wording import counted
from pfnc_tasks.recovery.types import GapKind, HeldOut, Recovery
from pfnc_tasks.warehouse.provenance import LastingFault
from pfnc_tasks.window.roster import Roster


@dataclass(frozen=True)
class Diagnostics:
    """Of one measure of a group."""

    iterations: int
    converged: bool
    held_out: dict[GapKind, HeldOut]
    episodes: tuple[LastingFault, ...] = ()
    """Like `network_factor`, of the window's last day."""
    network_factor: float | None = None


def diagnostics_of(recovery: Recovery, roster: Roster, method: Method) -> Diagnostics:
    episodes = tuple(
        LastingFault(
            detector=roster.detectors[one.detector],
            reason=one.reason.name.lower(),
            since=one.since,
            factor=_finite(one.factor),
            corrected=method.on_fault == "replace" and bool(recovery.faulty[one.detector, -1].any()),
            corrected_until=one.corrected_until,
            normal_from=one.normal_from,
        )
        for one in recovery.episodes
        if not roster.out_of_service[one.detector]
    )
    factor = _finite(recovery.network_factor)
    return Diagnostics(int(recovery.iterations), bool(recovery.converged), dict(recovery.held_out), episodes, factor)


def _finite(factor: float | None) -> float | None:
    return float(factor) if factor is not None and math.isfinite(factor) else None


def pooled_errors(groups: Sequence[Diagnostics]) -> dict[GapKind, HeldOut]:
    by_kind: dict[GapKind, list[HeldOut]] = defaultdict(list)
    for group in groups:
        for kind, error in group.held_out.items():
            if error.readings and math.isfinite(error.rmse):
                by_kind[kind].append(error)
    pooled = {}
    for kind, errors in by_kind.items():
        weights = [error.readings for error in errors]
        mae, square = np.average([(error.mae, error.rmse**2) for error in errors], axis=0, weights=weights)
        pooled[kind] = HeldOut(int(sum(weights)), float(mae), math.sqrt(square))
    return pooled


def pooled_factor(groups: Sequence[Diagnostics]) -> float | None:
    """The middle one of the groups that have one. One district's feed may fail while the others are sound."""
    factors = sorted(group.network_factor for group in groups if group.network_factor is not None)
    return factors[len(factors) // 2] if factors else None


def factor_warnings(measure: str, groups: Sequence[Diagnostics], day: date) -> Iterator[str]:
    if (factor := pooled_factor(groups)) is not None:
        affected = sum(group.network_factor is not None for group in groups)
        where = "the whole network" if affected == len(groups) else f"{affected} of {counted(len(groups), 'group')}"
        yield (
            f"On {day}, {measure!r} is {factor:.3g} times its usual level across {where}. "
            "Unless traffic really changed so much, check the feed for a load cut short, or another unit or interval."
        )
