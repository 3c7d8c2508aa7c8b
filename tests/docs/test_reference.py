"""The manual names everything that exists, and nothing that does not."""

import re
import shlex
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

import pfnc_tasks
from pfnc_flows.cli import _app
from pfnc_tasks import tasks
from pfnc_tasks.config import Method, Settings, limits
from pfnc_tasks.core.reasons import FAULTS, REASON_NAMES, Reason
from pfnc_tasks.recovery.verdict.table import TABLE
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.schema import SCHEMA

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(name):
    return (ROOT / "docs" / name).read_text()


def keys_of(model, prefix=""):
    for name, field in model.model_fields.items():
        section = field.annotation
        if name == "measures":
            yield from keys_of(get_args(section)[1], "measures.NAME.")
        elif isinstance(section, type) and issubclass(section, BaseModel):
            yield from keys_of(section, f"{name}.")
        else:
            yield prefix + name


def test_every_setting_is_documented_and_marked_if_it_makes_days_stale():
    rows = dict(re.findall(r"^\| `([\w.]+)`( †)?", text_of("configuration.md"), re.MULTILINE))
    assert set(rows) == set(keys_of(Settings))
    deciding = {key for key in rows if key.split(".")[0] in Method.model_fields}
    assert {key for key in rows if rows[key]} == deciding - {
        "source.url",
        "source.timeout",
        "source.scope",
        "measures.NAME.unit",
    }


def test_every_limit_is_stated():
    stated = re.findall(r"\| ([\d,]+) \|$", text_of("configuration.md").partition("## Limits")[2], re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("output.md", [*SCHEMA.names, *Provenance.model_fields]),
        ("python.md", [*pfnc_tasks.__all__, *tasks.__all__]),
    ],
)
def test_every_public_name_is_documented(page, names):
    assert [name for name in names if not re.search(rf"[`.]{name}[`(.]", text_of(page))] == []


def test_every_reason_is_documented_and_every_fault_is_in_the_table_of_faults():
    rows = re.findall(r"^\| `(\w+)` \|", text_of("faults.md"), re.MULTILINE)
    assert [fault for fault in FAULTS if REASON_NAMES[fault] not in rows] == []
    others = [REASON_NAMES[reason] for reason in Reason if reason and reason not in FAULTS]
    assert [name for name in others if f"`{name}`" not in text_of("output.md")] == []


@each_page
def test_every_command_line_parses(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)
    lines = [line for block in blocks for line in block.replace("\\\n", " ").splitlines() if line.startswith("pfnc ")]
    for line in lines:
        words = shlex.split(line, comments=True)
        command, _, _ = _app().parse_args(words[1:], exit_on_error=False, print_error=False)
        assert command.__name__ == words[1]


@each_page
def test_every_link_and_path_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    paths = re.findall(r"`((?:pfnc_tasks|flows|tests|sql|deployments|benchmarks)/[\w./-]*)`", page.read_text())
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_manual_has_the_verdicts_own_table():
    def words(facts):
        return ", ".join(fact.name.lower().replace("_", " ") for fact in facts)

    table = text_of("faults.md").partition("| facts | unless | outcome | why |")[2].partition("\n\n")[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    assert rows == [[words(row.facts) or "any", words(row.unless), row.outcome.name.lower(), row.why] for row in TABLE]
