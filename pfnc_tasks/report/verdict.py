"""A published day in one line."""

from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.wording import counted


def verdict(provenance: Provenance, degraded_share: float) -> str:
    state = "is degraded" if 1 - provenance.share("observed") > degraded_share else "is published"
    shares = (f"{provenance.share(status):.1%} {status}" for status in ("observed", "imputed", "corrected", "missing"))
    return f"{provenance.date} {state}: {counted(provenance.detectors, 'detector')}, {', '.join(shares)}."
