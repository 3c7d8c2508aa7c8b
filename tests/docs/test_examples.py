"""The manual's examples, run as they are written."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import duckdb
import pytest

from tests.support.cli import pfnc
from tests.support.project import LAST_DAY, readings

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert found
    return found


def type_in(block):
    for line in block.splitlines():
        result = pfnc(*shlex.split(line)[1:])
        assert result.code == 0, (line, result.err)


@pytest.fixture
def reader(project, monkeypatch):
    """A folder with a database, an export, and the manual's configuration."""
    monkeypatch.chdir(project.folder)
    readings().to_csv("counts.csv", index=False)
    project.config.write_text(blocks("configuration.md", "toml")[0])
    return project


@pytest.mark.parametrize("start", ["init", "load"])
def test_getting_started(reader, start):
    reader.config.unlink()
    if start == "load":
        Path("readings.db").unlink()
    _, from_database, from_files, *rest = blocks("getting-started.md", "sh")
    for block in ({"init": from_database, "load": from_files}[start], *rest):
        type_in(block)
    assert len(reader.days()) == 3


def test_operating(reader):
    Path("overrides.csv").write_text(blocks("operating.md", "csv")[0])
    reader.config.write_text('overrides = "overrides.csv"\n' + reader.config.read_text())
    for block in blocks("operating.md", "sh"):
        type_in(block)
    assert "manual" in set(reader.output("2022-01-12").reason)


def test_output_queries(reader):
    reader.run()
    with duckdb.connect() as connection:
        totals, changes, provenance = (connection.execute(query).df() for query in blocks("output.md", "sql"))

    rows = reader.output()
    assert totals.vehicles.sum() == pytest.approx(rows[rows.measure == "flow"].value.sum())
    assert changes.slots.sum() == (rows.status != "observed").sum()
    assert provenance.provenance.tolist() == [reader.provenance().model_dump_json()]


def test_python(reader, prefect_api):
    for number, block in enumerate(blocks("python.md", "python")):
        (script := Path(f"example_{number}.py")).write_text(block)
        runpy.run_path(str(script.absolute()))
    assert reader.days() == [LAST_DAY]


def test_adding_a_rule(tmp_path):
    package = shutil.copytree(DOCS.parent / "pfnc_tasks", tmp_path / "pfnc_tasks")
    reason, rule = map(textwrap.dedent, blocks("architecture.md", "py")[:2])

    def edit(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new, 1))

    edit("core/reasons.py", "    RESCALED =", f"    {reason}    RESCALED =")
    (package / "recovery/rules/overflow.py").write_text(rule)
    edit("recovery/rules/__init__.py", "    out_of_range,\n", "    out_of_range,\n    overflow,\n")
    edit("recovery/rules/__init__.py", "(zeros.find,", "(overflow.find, zeros.find,")
    script = """
        import numpy as np
        from pfnc_tasks import recover
        values = np.random.default_rng(0).poisson(340 + 900 * (np.arange(48) > 40), (6, 14, 48)).astype(float)
        values[2, 5, 20] = 255
        found = recover(values, kind="count")
        print(found.reason[2, 5, 20], found.values[2, 5, 20])
    """
    command, alone = [sys.executable, "-c", textwrap.dedent(script)], os.environ | {"PYTHONPATH": str(tmp_path)}
    assert subprocess.check_output(command, cwd=tmp_path, env=alone, text=True) == "overflow 255.0\n"
