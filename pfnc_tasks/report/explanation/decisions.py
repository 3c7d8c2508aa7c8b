"""The decisions that are now in the warehouse and bear on a day, but are not in the evidence that it keeps."""

from collections.abc import Collection, Iterator, Sequence

from pfnc_tasks.config import Settings
from pfnc_tasks.detectors.overrides import Override, within
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.pipeline.evidence import as_applied
from pfnc_tasks.pipeline.outdated import Basis, changing_values, is_outdated
from pfnc_tasks.report.explanation.stretch import OtherDecision, State
from pfnc_tasks.warehouse.provenance import Provenance

_LATEST = 50  # decisions among which the last that a stale day was cleaned with is looked for


def other_decisions(
    detector: str,
    footer: Provenance,
    kept: Collection[str],
    overrides: Sequence[Override],
    table: DetectorTable,
    settings: Settings,
) -> Iterator[OtherDecision]:
    """`kept` has the ids that are in the evidence. One about other days is given if it is pending, or in the window."""
    basis, listed = Basis.of(footer, settings), set(kept)
    names = {stay.detector for stay in table.lineage(table.stay(detector, footer.date), basis.first)} | {detector}
    unapplied = _unapplied(basis, changing_values(overrides), settings)
    for one in overrides:
        if not one.decision or one.decision in listed or not any(map(one.is_about, names)):
            continue
        on_the_day = bool(within([one], footer.date, footer.date, settings))
        state: State | None = None
        if one.action == "acknowledge":
            state = "no effect" if on_the_day else None
        elif one.decision in unapplied and within([one], basis.first, basis.last, settings):
            state = "pending"
        elif within([one], footer.window_start, footer.window_end, settings):
            state = "other days"
        if state:
            listed.add(one.decision)
            yield OtherDecision(**dict(as_applied(one, settings.timezone)), state=state)


def _unapplied(basis: Basis, overrides: Sequence[Override], settings: Settings) -> set[str]:
    """The latest decisions, without which the day would be current. Failing that, those on the day itself."""
    ids = list(dict.fromkeys(one.decision for one in overrides if one.decision))
    for count in range(min(len(ids), _LATEST) + 1):
        latest = set(ids[len(ids) - count :])
        if not is_outdated(basis, [one for one in overrides if one.decision not in latest], settings):
            return latest
    return {one.decision for one in within(overrides, basis.day, basis.day, settings)}
