"""The methods under comparison, and the baselines' settings. docs/comparison.md sets these beside the published."""

from collections.abc import Callable
from dataclasses import dataclass

import pfnc_tasks
from benchmarks.paper.baselines.bgcp import bgcp
from benchmarks.paper.baselines.btmf import btmf
from benchmarks.paper.baselines.gibbs import Chain
from benchmarks.paper.baselines.nuclear import halrtc, lrtc_tnn
from benchmarks.paper.cases import Case
from pfnc_tasks.core.arrays import Floats

BURN_IN = 150
SAMPLES = 100
BGCP_RANKS = {"RM": 40, "NM": 20}
BTMF_RANKS = {"RM": 20, "NM": 10}


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    complete: Callable[[Floats, Case], Floats]


def truncation(case: Case) -> float:
    """At 60% hidden, 0.10 came within 2% of the published 0.25 (RM) and 0.05 (NM) or beat them, but for one case."""
    return 0.25 if (case.tensor.name, case.damage.pattern) == ("birmingham_parking", "RM") else 0.10


def _chain(ranks: dict[str, int], case: Case) -> Chain:
    return Chain(ranks[case.damage.pattern], BURN_IN, SAMPLES)


BASELINES = (
    Method("halrtc", "HaLRTC", lambda values, _: halrtc(values)),
    Method("lrtc_tnn", "LRTC-TNN", lambda values, case: lrtc_tnn(values, truncation(case))),
    Method("bgcp", "BGCP", lambda values, case: bgcp(values, _chain(BGCP_RANKS, case))),
    Method("btmf", "BTMF", lambda values, case: btmf(values, _chain(BTMF_RANKS, case))),
)
OURS = (
    Method("tc_pfnc", "tc_pfnc", lambda values, _: pfnc_tasks.tc_pfnc(values).values),
    Method("rtc_pfnc", "rtc_pfnc", lambda values, _: pfnc_tasks.rtc_pfnc(values).values),
    Method("recover", "recover", lambda values, case: pfnc_tasks.recover(values, kind=case.tensor.kind).values),
)
METHODS = (*BASELINES, *OURS)
