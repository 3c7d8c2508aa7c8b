import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from pfnc_tasks import ConfigError
from pfnc_tasks.detectors.table import Place, Stay
from pfnc_tasks.detectors.table_source import read_table
from tests.support.project import make_project

PLAIN = (
    "detector,name,road,direction,position,latitude,longitude,start,end,replaces,lanes\n"
    "007,Große Straße,B 54,N,106.451,51.962,7.626,,2022-01-05,,2\n"
    "a,,,,,,,2022-01-06,,007,2\n"
)
PLACE = Place("b 54", "n", 106.451, (51.962, 7.626))
STAYS = (
    Stay("007", date.min, date(2022, 1, 5), PLACE, "Große Straße"),
    Stay("a", date(2022, 1, 6), date.max, PLACE, "Große Straße", replaces=0),
)
GERMAN = PLAIN.replace(",", ";").replace(".", ",").replace("2022-01-05", "05.01.2022").replace("2022-01-06", "6.1.2022")


def stays(project, text, encoding="utf-8"):
    (project.folder / "detectors.csv").write_bytes(text.encode(encoding))
    return read_table(project.configure(detectors="detectors.csv").settings).stays


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        ("sep=;\r\n" + GERMAN.replace("\n", "\r\n") + ";;;;\r\n", "cp1252"),
        ("Detector\n\n" + PLAIN.replace(",", "\t").replace("detector\tname", " Detector \tNAME"), "utf-16"),
        (PLAIN.replace("2022-01-05", '"Jan 5, 2022"').replace("2022-01-06,", "2022/1/6 0:00,9999-12-31"), "utf-8-sig"),
        (PLAIN.replace("2022-01-05", "NULL") + "# the start of a ends 007\n", "utf-8"),
        (PLAIN.replace("2022-01-06", ""), "utf-8"),
    ],
)
def test_a_spreadsheet_s_copy_means_the_same(project, text, encoding):
    assert stays(project, text, encoding) == STAYS


def typed():
    frame = pd.DataFrame([line.split(",") for line in PLAIN.splitlines()[1:]], columns=PLAIN.split()[0].split(","))
    numbers = {name: pd.to_numeric(frame[name]) for name in ("position", "latitude", "longitude")}
    frame = frame.assign(**numbers, start=[None, date(2022, 1, 6)], end=[date(2022, 1, 5), None])
    return frame.rename(columns=str.title)


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_workbooks_and_parquet_are_read(project, write):
    name = "detectors.xlsx" if write == "to_excel" else "detectors.parquet"
    getattr(typed(), write)(project.folder / name, index=False)
    assert read_table(project.configure(detectors=name).settings).stays == STAYS


def test_it_may_be_a_table_or_a_query_of_the_source(tmp_path, database_url):
    project = make_project(tmp_path, url=database_url, detectors={"table": "sites"})
    typed().to_sql("sites", project.engine, index=False)
    assert read_table(project.settings).stays == STAYS
    (tmp_path / "sites.sql").write_text("SELECT 12.0 AS detector, '50%: in' AS name;")
    project.configure(detectors={"table": None, "query": "sites.sql"})
    assert read_table(project.settings).stays == (Stay("12", place=Place(), name="50%: in"),)


def test_the_environment_may_name_it(project, monkeypatch):
    monkeypatch.setenv("PFNC_DETECTORS", "/data/sites.csv")
    assert project.settings.detectors.file == Path("/data/sites.csv")
    monkeypatch.delenv("PFNC_DETECTORS")
    monkeypatch.setenv("PFNC_DETECTORS__TABLE", "sites")
    assert project.settings.detectors.table == "sites"


def test_a_detector_that_moved_has_a_line_for_each_place(project):
    first, second = stays(project, "detector,road,start,end\na,x,,2022-01-06\na,y,2022-01-06,\n")
    assert (first.end, second.start) == (date(2022, 1, 5), date(2022, 1, 6))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("detector\na\nb\n\na\n", 5, "'a' is a duplicate of line 2"),
        ("detector,start,end\na,,2022-01-09\na,2022-01-06,\n", 3, "'a' is a duplicate of line 2"),
        ("detector,replaces\nc,\na,b\nb,a\n", 3, "cycle: 'a' replaces 'b' replaces 'a'"),
        ("detector,replaces\na,a\n", 2, "cycle: 'a' replaces 'a'"),
        ("detector,replaces\nb,a\nc,a\n", 3, "'a' is already replaced in line 2"),
        ("detector,start,replaces\na,2022-01-09,\nb,2022-01-06,a\n", 3, "do not come after those of 'a'"),
        ("detector,latitude,longitude\na,-117.87,33.78\n", 2, "latitude, -117.87, is not between -90 and 90"),
        ("detector,latitude,longitude\na,33.78,405000\n", 2, "longitude, 405000, is not between -180 and 180"),
        ("detector,position\na,1\nb,R12.3\n", 3, "position, 'R12.3', is not a number"),
        ("detector,start,end\na,2022-01-09,2022-01-06\n", 2, "is before its start"),
        ("detector,start\na,soon\n", 2, "'soon' is not a time"),
        ("detector,name\n,Main\n", 2, "names no detector"),
        ("detector,name\na,Main, North\n", 2, "more fields than its header"),
        ('detector,name\na,"Main\n', 2, "a quote out of place"),
    ],
)
def test_a_mistake_is_named_with_its_line(project, text, line, words):
    with pytest.raises(ConfigError, match=f"Line {line} .*{re.escape(words)}"):
        stays(project, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("station,name\na,Main\n", "has no column 'detector'"),
        ("", "It is empty"),
        ("detector,start\na,01/02/2022\n", "Write it as 2022-02-01 or 2022-01-02"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(project, text, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        stays(project, text)


def test_check_lists_the_ids_that_are_in_only_one_of_table_and_source(project):
    stays(project, "detector,end,lanes\n7,,2\na,,2\nb,2021-01-01,2\ngone,2021-01-01,2\n")
    result = project.pfnc("check")

    assert result.code == 0
    assert "ignored columns: lanes" in result.out
    assert "no row in the source on 2022-01-08 to 2022-01-14 (1): '7'." in result.err
    assert "not in the table (2): '007', 'c'." in result.err
    assert "but with rows on 2022-01-14 (1): 'b'." in result.err
    assert "'7' for '007'" in result.err
