import re
from datetime import date

import pytest

from pfnc_tasks import ConfigError
from pfnc_tasks.config import Method
from pfnc_tasks.detectors.table_frame import given_table

DAY = date(2022, 1, 14)
HEADER = "detector,site,sum_of,start,end,replaces"
METHOD = Method(
    timezone="UTC", interval="1h", source={"detector": "d", "timestamp": "t"}, measures={"flow": {"kind": "count"}}
)


@pytest.fixture
def table(tmp_path):
    def read(*lines, header=HEADER):
        (tmp_path / "detectors.csv").write_text("\n".join([header, *lines]) + "\n")
        return given_table(tmp_path / "detectors.csv")

    return read


def parts(table, total, day=DAY):
    return table.parts(table.stay(total, day), day)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("a+b", ["a", "b"]),
        ("007  +  8", ["007", "8"]),
        ("Main St, north/1 + Main St, south/1", ["Main St, north/1", "Main St, south/1"]),
        ("km 12+300+km 12+400", ["km 12+300", "km 12+400"]),
        ("in + out + tram", ["in + out", "tram"]),
    ],
)
def test_ids_in_a_sum_may_hold_any_sign(table, text, ids):
    assert parts(table(f'total,,"{text}"', *(f'"{name}"' for name in ids)), "total") == tuple(ids)


@pytest.mark.parametrize("name", ["Sum Of", "SumOf", "sum-of"])
def test_the_header_may_be_written_as_words(table, name):
    assert parts(table("t,a + b", "a", "b", header=f"Detector,{name}"), "t") == ("a", "b")


def test_a_total_may_be_named_after_its_parts(table):
    assert parts(table("a+b,,a+b", "a", "b"), "a+b") == ("a", "b")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["north", "t,,north + sout", "south"], "Line 3 .*'sout', which is not in the table. Did you mean 'south'"),
        (["t,,a;b", "a", "b"], re.escape("Put a + between ids: a + b")),
        (["t,,a +", "a"], "Line 2 .* with no id beside it"),
        (["a", "t,,a + t"], "Line 3 .*'t' itself"),
        (["a", "t,,a + a"], "Line 3 .*'a' twice"),
        (["t,,a+b+c", "a", "b", "c", "a+b"], "Line 2 .* in two ways"),
        (["a", "t,,a + u", "u,,v", "v,,t"], "Line 3 .* cycle: 't' includes 'u' includes 'v' includes 't'"),
        (["a", "t,,a,2022-01-01,,a"], "Line 3 .* cycle"),
        (["a,X", "b,Y", "t,X,a + b"], "Line 4 .*'b' is at the site 'Y', but 't' is at 'X'"),
        (["a,X", "b,Y", "t,,a + b"], "Line 4 .*'b' is at the site 'Y', but 'a' is at 'X'"),
    ],
)
def test_a_sum_that_cannot_hold_is_refused_by_line(table, lines, words):
    with pytest.raises(ConfigError, match=words):
        table(*lines)


def test_a_replacement_takes_over_the_site_and_the_place_in_a_sum(table):
    listed = table("a,X", "b,X", "t,X,a + b", "a2,,,2022-01-10,,a", "t2,,,2022-01-12,,t")
    assert [listed.stay(name, DAY).site for name in ("a2", "t2", "a")] == ["X", "X", ""]
    assert (parts(listed, "t", date(2022, 1, 9)), parts(listed, "t2")) == (("a", "b"), ("a2", "b"))


def test_a_replacement_that_gives_only_its_site_keeps_the_location(table):
    listed = table("a,X,I5,,", "a2,X,,2022-01-10,a", header="detector,site,road,start,replaces")
    assert listed.stay("a2", DAY).place.road == "i5"


def test_a_sum_lapses_while_a_part_is_out_of_service(table):
    listed = table("a,X,,,2022-01-10", "b,X", "t,X,a + b")
    assert (parts(listed, "t", date(2022, 1, 10)), parts(listed, "t")) == (("a", "b"), ())


def test_the_hash_follows_who_shares_a_site_and_the_sums_but_not_their_wording(table):
    def hashed(*lines, **header):
        return table(*lines, **header).day_hash(DAY, set(), METHOD)

    plain, summed = hashed("a", "b", "t", header="detector"), hashed("a,X", "b,X", "t,X,a + b")
    assert hashed("a,,", "b,,", "t,,") == plain
    assert hashed("t,Y,b+a", "b,Y", "a,Y") == summed
    others = [hashed("a,X", "b,X", "t,X"), hashed("a,X", "b,X", "t,Y"), hashed("a", "b", "t,,a + b")]
    assert len({plain, summed, *others}) == 5
