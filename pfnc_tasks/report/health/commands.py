"""The `pfnc decide` commands that would settle a problem, worded for a POSIX shell."""

import shlex
import unicodedata
from datetime import date

from pfnc_tasks.detectors.overrides import EVERY
from pfnc_tasks.report.health.problems import CHANGES_OF_LEVEL, EXCLUDED, Problem
from pfnc_tasks.warehouse.decisions import Action


def decide_command(
    detector: str, action: Action, start: date, *, end: date | None = None, measure: str = "", note: str = ""
) -> str:
    """On one line. Any id, measure or note reaches the program as it is, and none is taken for an option."""
    options = []
    for name, value in {"start": start, "end": end, "measure": measure, "note": note}.items():
        if value:
            options.append(f"--{name}{'=' if str(value).startswith('-') else ' '}{_quoted(str(value))}")
    subject = [_quoted(detector), action]
    words = [*options, "--", *subject] if detector.startswith("-") else [*subject, *options]
    return " ".join(["pfnc decide", *words])


def commands_for(problem: Problem) -> dict[Action, str]:
    """Those that suit it. `event` and `trust` end with the problem's day, or they would hide later faults too."""
    detector, spell, symptom = problem.detector, problem.spell, problem.symptom
    if detector == EVERY or spell.reason == EXCLUDED:  # a command would take `*` for every detector
        return {}
    measure = symptom.measures[0] if len(symptom.measures) == 1 and not symptom.whole else ""
    commands: dict[Action, str] = {}
    if not problem.acknowledged:
        commands["acknowledge"] = decide_command(detector, "acknowledge", spell.since, note="repair ordered")
    if spell.suspected:
        commands["confirm"] = decide_command(detector, "confirm", spell.since, measure=measure)
    if spell.reason in CHANGES_OF_LEVEL:
        commands["event"] = decide_command(detector, "event", spell.since, end=problem.day)
    if spell.reason != "gap" or symptom.partial:  # else there is no reading to trust
        commands["trust"] = decide_command(detector, "trust", spell.since, end=problem.day, note="real traffic")
    commands["exclude"] = decide_command(detector, "exclude", spell.since, measure=measure, note="awaiting repair")
    return commands


def _quoted(text: str) -> str:
    if any(unicodedata.category(sign) in ("Cc", "Cf", "Zl", "Zp") for sign in text):
        # A terminal would act on these when they are pasted, or hide them, so they are spelled out as bytes.
        plain = set(range(32, 127)) - set(b"\\'!")
        return "$'" + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + "'"
    quoted = shlex.quote(text)
    return f"'{quoted}'" if quoted.startswith("=") else quoted  # zsh expands a word that begins with =
