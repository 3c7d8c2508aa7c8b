"""`pfnc explain`."""

import textwrap
from typing import TYPE_CHECKING, Literal

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day, console

if TYPE_CHECKING:
    from pfnc_tasks.report.explanation.stretch import Explanation

_WIDEST = 100


def explain(
    detector: str,
    /,
    *,
    date: Day | None = None,
    measure: str | None = None,
    format: Literal["text", "json"] = "text",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Say why a detector's readings were replaced, doubted or estimated.

    Args:
        detector: Its name, as in the warehouse.
        date: The day, as YYYY-MM-DD. By default, the last that is published.
        measure: The one measure to explain. By default, all.
        format: With json, the figures come as data, beside the words.
    """
    from pfnc_tasks.config import load_settings

    settings = load_settings(config, needs_source=False)

    from pfnc_tasks.report.explanation.explain import explanation_of

    explanation = explanation_of(settings, detector, date, measure)
    if format == "json":
        console.print(explanation.model_dump_json(indent=2))
    else:
        print_explanation(explanation)


def print_explanation(explanation: "Explanation") -> None:
    from pfnc_tasks.report.explanation.sentences import paragraphs_of

    wrapper = textwrap.TextWrapper(min(console.width, _WIDEST), "  ", "  ", break_on_hyphens=False)
    console.print("\n\n".join(f"{heading}\n{wrapper.fill(text)}" for heading, text in paragraphs_of(explanation)))
