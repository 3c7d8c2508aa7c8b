"""What a group's recovery says beyond its cells, and how the groups' findings add up."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.wording import counted
from pfnc_tasks.pipeline.evidence import rounded_figures, rounded_limits
from pfnc_tasks.recovery.result import Recovery
from pfnc_tasks.recovery.types import GapKind, HeldOut
from pfnc_tasks.recovery.verdict.episodes import Episode, network_figure, open_episodes
from pfnc_tasks.recovery.verdict.table import Outcome
from pfnc_tasks.warehouse.provenance import LastingFault
from pfnc_tasks.window.roster import Roster


@dataclass(frozen=True)
class Diagnostics:
    """Of one measure of a group, on one day."""

    iterations: int
    converged: bool
    held_out: dict[GapKind, HeldOut]
    episodes: tuple[LastingFault, ...] = ()
    """Like the two below, the day's own. Those above are the window's."""
    network_factor: float | None = None
    network_hours: float | None = None


def diagnostics_of(recovery: Recovery, day: int, roster: Roster, method: Method) -> Diagnostics:
    verdict = recovery.verdict
    episodes = (one for one in open_episodes(verdict, day) if not roster.out_of_service[one.ruling.claim.detector])
    return Diagnostics(
        *(int(recovery.iterations), bool(recovery.converged), dict(recovery.held_out)),
        tuple(_lasting_fault(one, roster, method) for one in episodes),
        *(_finite(network_figure(verdict, "factor", day)), network_figure(verdict, "hours", day)),
    )


def _lasting_fault(episode: Episode, roster: Roster, method: Method) -> LastingFault:
    claim, row = episode.ruling.claim, episode.ruling.row
    return LastingFault(
        detector=roster.detectors[claim.detector],
        reason=claim.reason.name.lower(),
        since=episode.since,
        factor=claim.factor and _finite(round(claim.factor, 2)),
        corrected=method.on_fault == "replace" and row.outcome is Outcome.REPLACE,
        corrected_until=episode.corrected_until,
        normal_from=claim.normal_from,
        why=row.why,
        figures=rounded_figures(claim),
        limits=rounded_limits(claim),
    )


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


def pooled(figures: Iterable[float | None]) -> float | None:
    """The middle one of the groups that have one. One district's feed may fail while the others are sound."""
    given = sorted(figure for figure in figures if figure is not None)
    return given[len(given) // 2] if given else None


def network_warnings(measure: str, groups: Sequence[Diagnostics], day: date) -> Iterator[str]:
    def where(figures: Sequence[float | None]) -> str:
        affected = len(groups) - figures.count(None)
        return "the whole network" if affected == len(groups) else f"{affected} of {counted(len(groups), 'group')}"

    if (factor := pooled(factors := [group.network_factor for group in groups])) is not None:
        yield (
            f"On {day}, {measure!r} is {factor:.3g} times its usual level across {where(factors)}. "
            "Unless traffic really changed so much, check the feed for a load cut short, or another unit or interval."
        )
    if (hours := pooled(lags := [group.network_hours for group in groups])) is not None:
        yield (
            f"On {day}, {measure!r} comes {abs(hours):g} h {'late' if hours > 0 else 'early'} across {where(lags)}. "
            "Check whether the feed's clock or time zone has changed, and see source.timestamp_zone."
        )
