"""The faults that last, and are open on a day, read from the rulings."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from pfnc_tasks.recovery.verdict.claims import Fact
from pfnc_tasks.recovery.verdict.decide import Ruling, Verdict
from pfnc_tasks.recovery.verdict.table import CORRECTED_DAYS, Outcome, row_for


@dataclass(frozen=True)
class Episode:
    ruling: Ruling
    since: date

    @property
    def corrected_until(self) -> date | None:
        """The last day on which it is replaced, if its age will end that."""
        facts = self.ruling.claim.facts
        limited = row_for(facts & ~Fact.OLD).outcome is Outcome.REPLACE is not row_for(facts | Fact.OLD).outcome
        return self.since + timedelta(CORRECTED_DAYS - 1) if limited else None


def open_episodes(verdict: Verdict, day: int = -1) -> list[Episode]:
    """A lasting fault is one, unless another lasting fault overrules it in most of its cells. Short faults do not."""
    named = np.zeros_like(verdict.codes[:, day])
    episodes: dict[object, Episode] = {}
    for ruling, today in reversed(verdict.rulings_on(day)):
        claim = ruling.claim
        today = today[verdict.outcomes[claim.detector, day, today] >= Outcome.DOUBT]
        if claim.since is None or ruling.outcome < Outcome.DOUBT or Fact.NETWORK_WIDE in claim.facts or not len(today):
            continue
        others = named[claim.detector, today]
        if np.mean((others == 0) | (others == claim.reason)) > 1 / 2:
            episodes.setdefault((claim.detector, claim.reason, claim.since), Episode(ruling, claim.since))
        named[claim.detector, today] = np.where(others == 0, claim.reason, others)
    return list(episodes.values())[::-1]


def network_figure(verdict: Verdict, name: str, day: int = -1) -> float | None:
    """A figure of the fault that the whole network has on the day, if there is one."""
    claims = (ruling.claim for ruling, _ in verdict.rulings_on(day))
    return next(
        (float(one.figures[name]) for one in claims if Fact.NETWORK_WIDE in one.facts and name in one.figures), None
    )
