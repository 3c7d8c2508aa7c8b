import shutil
import subprocess
from datetime import date

import pytest
from cyclopts import App

from pfnc_tasks.report.health.commands import commands_for, decide_command
from pfnc_tasks.report.health.survey import survey_range
from tests.support.published import AWKWARD_NAMES

TEXTS = [*AWKWARD_NAMES, "-7", "--help", "a b", "it's", "=ls", "~", "#1", "!!", "$(echo x)", "a\nb'\\", "\x1b[2Jø"]


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not on PATH")
def test_any_text_comes_through_a_shell_and_the_parser_as_it_is():
    app = App()

    @app.command
    def decide(detector: str, action: str, /, *, start: str, measure: str, note: str):
        pass

    lines = [decide_command(text, "trust", date(2022, 1, 2), measure=text, note=text) for text in TEXTS]
    assert all(line.isprintable() for line in lines)
    script = "\n".join([r"""pfnc() { printf '%s\0' "$@"; printf '\1'; }""", *lines])
    calls = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout.decode().split("\1")[:-1]
    for text, call in zip(TEXTS, calls, strict=True):
        command, bound, _ = app.parse_args(call.split("\0")[:-1], exit_on_error=False)
        assert (command, list(bound.arguments.values())) == (decide, [text, "trust", "2022-01-02", text, text])


def test_each_problem_is_offered_the_actions_that_suit_it(weeks):
    days = weeks(["silent", "stuck", "doubted", "*", "sound"], 4).mark("silent", -30).mark("*", -9)
    days.fault("stuck", "stuck", -5, measure="speed").mark("doubted", -48, status="observed", reason="gain")
    problems = survey_range(days.publish().settings, None, None, progress=False).problems
    offered = {name: commands_for(problem) for name, problem in problems.items()}
    assert {name: list(commands) for name, commands in offered.items()} == {
        "silent": ["acknowledge", "exclude"],
        "stuck": ["acknowledge", "trust", "exclude"],
        "doubted": ["acknowledge", "confirm", "event", "trust", "exclude"],
        "*": [],
    }
    assert offered["doubted"]["event"] == "pfnc decide doubted event --start 2022-01-12 --end 2022-01-14"
    assert offered["stuck"]["exclude"] == (
        "pfnc decide stuck exclude --start 2022-01-13 --measure speed --note 'awaiting repair'"
    )
