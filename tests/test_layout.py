"""The package keeps the shape that docs/architecture.md gives it."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from pfnc_tasks.core.reasons import FAULTS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pfnc_tasks"
LAYERS = [
    "errors",
    "core",
    "config",
    "parsing",
    "solver",
    "recovery",
    "ingest",
    "warehouse",
    "detectors",
    "window",
    "pipeline",
    "report",
    "onboarding",
]


def imports():
    """For each module, the package's modules that it imports as it loads."""
    names = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    return {
        name: {
            module if (module := f"{node.module}.{alias.name}") in names else node.module
            for node in ast.parse(path.read_text()).body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pfnc_tasks")
            for alias in node.names
        }
        for name, path in names.items()
    }


def test_imports_point_one_way_and_form_no_cycle():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)
    layer = {name: LAYERS.index(part) for name in graph if (part := f"{name}.".split(".")[1]) in LAYERS}
    assert [
        (name, other) for name in layer for other in graph[name] if layer.get(other, len(LAYERS)) > layer[name]
    ] == []


def test_the_package_has_few_parts():
    assert len(list(PACKAGE.glob("*.py"))) <= 4
    assert len(list(PACKAGE.glob("*/__init__.py"))) <= 12


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_by_the_rules_and_the_verdict_alone(fault):
    sources = [*PACKAGE.rglob("*.py"), *(ROOT / "flows").rglob("*.py")]
    naming = {path.parent.name for path in sources if re.search(rf"Reason\.{fault.name}\b", path.read_text())}
    assert "rules" in naming
    assert naming <= {"rules", "verdict", "demo"}


@pytest.mark.parametrize(
    ("part", "barred"),
    [
        ("reference", ("core.reasons", "recovery.levels", "recovery.rules", "recovery.verdict")),
        ("levels", ("core.reasons", "recovery.rules", "recovery.verdict")),
        ("evidence", ("core.reasons", "recovery.rules", "recovery.verdict")),
        ("rules", ("recovery.verdict.decide", "recovery.rounds", "recovery.completion")),
        ("verdict", ("recovery.stats", "recovery.evidence", "recovery.levels", "recovery.rules")),
        ("completion", ("core.reasons", "recovery.rules", "recovery.verdict")),
    ],
)
def test_each_part_of_the_recovery_keeps_to_its_job(part, barred):
    own = [others for name, others in imports().items() if name.startswith(f"pfnc_tasks.recovery.{part}.")]
    assert own
    assert [name for name in set().union(*own) if name.removeprefix("pfnc_tasks.").startswith(barred)] == []


def test_no_rule_imports_another():
    rules = "pfnc_tasks.recovery.rules."
    shared = {other for name, others in imports().items() if name.startswith(rules) for other in others}
    assert {name for name in shared if name.startswith(rules)} == {f"{rules}claiming"}
