"""Apply the rules in order, and give each cell its reason."""

from collections.abc import Sequence
from dataclasses import dataclass

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import comparison
from pfnc_tasks.recovery.faults.rules import RULES, Rule
from pfnc_tasks.recovery.history.expectation import Expectation
from pfnc_tasks.recovery.types import Axes, Episode, Measure


@dataclass(frozen=True)
class Findings:
    """The outcome of all the rules for one measure."""

    codes: Ints
    faulty: Mask
    """The readings to replace. Any other with a fault as its code is only doubted."""
    informative: Mask
    """The readings that estimates may be based on."""
    iterations: int
    converged: bool
    episodes: Sequence[Episode]
    network_factor: float | None
    repaired: Floats | None
    """What faulty readings say once their fault is undone, and NaN where it cannot be."""
    expectation: Expectation | None
    """From the history, if there are dates."""


def find_faults(measures: Sequence[Measure], axes: Axes | None = None) -> list[Findings]:
    """Judge measures of the same detectors and slots."""
    contexts = Context.of_each(measures, axes or Axes())
    apply_rules(RULES, contexts)
    findings = [_findings(context) for context in contexts]
    for context in contexts:
        context.release()
    return findings


def apply_rules(rules: Sequence[Rule], contexts: Sequence[Context]) -> None:
    """A rule sees the flags of the earlier rules alone, so the order of the measures does not matter."""
    for rule in rules:
        found = [(context, list(rule.find(context))) for context in contexts if context.kind in rule.kinds]
        for context, findings in found:
            for finding in findings:
                context.flags.apply(finding)


def _findings(context: Context) -> Findings:
    flags, fit, compared = context.flags, context.fit, context.cached(comparison)
    episodes = [one for one in dict.fromkeys(flags.episodes) if (flags.codes[one.detector, -1] == one.reason).any()]
    return Findings(
        flags.codes,
        flags.faulty,
        flags.informative,
        fit.iterations,
        fit.converged,
        episodes,
        flags.network_factor,
        flags.repaired,
        compared.model if compared else None,
    )
