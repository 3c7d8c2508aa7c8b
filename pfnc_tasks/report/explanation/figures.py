"""The figures on which a verdict rests, in words."""

from collections.abc import Mapping

from pfnc_tasks.warehouse.provenance import LastingFault

FIGURES = {
    "factor": "the readings are {} times what was expected",
    "sigmas": "the misfit is {} standard deviations",
    "site_change": "the rest of its site is at {} times what was expected there",
    "lane_change": "the lane that changed least is at {} times what was expected of it",
    "other_measures": "its other two measures are at {} times what was expected of them",
    "days": "it has been seen on {} days",
    "hours": "its clock is {} h ahead",
    "share_left": "undoing it leaves {} of the misfit",
    "roughness": "the jumps from slot to slot are {} times the usual",
    "ceiling": "the ceiling is {}",
    "ties": "{} readings are at the ceiling",
    "surprise": "the run's surprise, which is minus the logarithm of its chance, is {}",
    "times_high": "the reading is {} times the detector's usual peak",
    "times_free_flow": "the reading is {} times the detector's free-flow speed",
    "excess": "the total exceeds its parts by {}",
    "breach": "the measure is {} times what the other two imply",
    "bound": "it passes the bound of {}",
}
"""By the name that a rule gives the figure."""


def figures_sentence(figures: Mapping[str, float], limits: Mapping[str, float]) -> str:
    """Empty if there is no figure."""
    clauses = [
        FIGURES.get(name, f"{name.replace('{', '').replace('}', '')} is {{}}").format(f"{value:,g}")
        + (f" (threshold {limits[name]:,g})" if name in limits else "")
        for name, value in figures.items()
        if (name, value) != ("days", 1)
    ]
    text = "; ".join(clauses)
    return text and f"{text[0].upper()}{text[1:]}."


def fault_sentence(fault: LastingFault) -> str:
    """The row of the verdict's table, and the figures."""
    return f"{fault.why} {figures_sentence(fault.figures, fault.limits)}".strip()
