import numpy as np
import pytest

from pfnc_tasks.detectors.table import Place, Stay
from pfnc_tasks.onboarding.sites.proposal import propose_sites


def sites(stays, columns=("detector",)):
    stays = [Stay(one) if isinstance(one, str) else one for one in stays]
    proposal = propose_sites(stays, columns, np.zeros((len(stays), 0)))
    return {site.name: sorted(site.detectors) for site in proposal.sites}


def traffic(detectors, seed=0):
    """A week of hourly counts with one daily profile."""
    rng = np.random.default_rng(seed)
    profile = 0.05 + np.sin(np.pi * np.arange(168) / 24) ** 4
    return rng.poisson(rng.lognormal(4, 1, (detectors, 1)) * profile).astype(np.float32)


def totals(counts, ids=None):
    ids = ids or [f"{number:04}" for number in range(len(counts))]
    return {one.detector: one.parts for one in propose_sites(list(map(Stay, ids)), ["detector"], counts).totals}


@pytest.mark.parametrize(
    ("site", "ids"),
    [
        ("Torvegade-635", ["Torvegade-635/+", "Torvegade-635/-"]),
        ("007", ["007N", "007S"]),
        ("Mall", ["Mall (North)", "Mall (South)"]),
        ("A12", ["A12_NB_L1", "A12_NB_L2", "A12_SB_L1"]),
        ("Bridge", ["Bridge lane 1", "Bridge lane 2"]),
        ("Ring", ["Ring Richtung Hafen", "Ring Richtung Zoo"]),
        ("01025_FV1", ["01025_FV1_G", "01025_FV1_R"]),
    ],
)
def test_ids_that_differ_in_a_direction_or_a_lane_share_a_site(site, ids):
    assert sites([*ids, "other", "lone_N"]) == {site: ids}


@pytest.mark.parametrize(
    "ids",
    [
        ["0664", "0665", "0666"],
        ["TE075", "TE076"],
        ["I5_1", "I5_2"],
        ["I5/1", "I5/2"],
        [f"P_{letter}" for letter in "ABCDEFG"],
        ["Station North", "Station South"],
        ["Berlin", "Berle", "Berls"],
        [f"I5_L{number}" for number in range(30)],
    ],
)
def test_numbers_and_letters_are_no_evidence(ids):
    assert sites(ids) == {}


@pytest.mark.parametrize(
    ("columns", "ids", "expected"),
    [
        (["station", "direction"], ["7/1", "7/5", "8/1"], {"7": ["7/1", "7/5"]}),
        (["junction_id", "loop"], [r"a\/b/1", r"a\/b/2"], {r"a\/b": [r"a\/b/1", r"a\/b/2"]}),
        (["road", "direction", "km"], ["A1/1/4", "A1/2/4", "A1/1/5"], {"A1/4": ["A1/1/4", "A1/2/4"]}),
        (["district", "station"], ["3/1", "3/2"], {}),
        (["district", "sensor"], ["3/1", "3/2"], {}),
    ],
)
def test_the_names_of_an_id_s_columns_say_which_is_the_site(columns, ids, expected):
    assert sites(ids, columns) == expected


HERE = (33.78124, -117.87944)


@pytest.mark.parametrize(
    ("places", "shared"),
    [
        ([Place("i5", "n", 1.0, HERE), Place("i5 hov", "n", 1.0, HERE)], True),
        ([Place("i5", "n", 1.0), Place("i5", "s", 1.0)], True),
        ([Place("i5", coordinates=HERE), Place("sr22", coordinates=HERE)], False),
        ([Place("i5", "n", 1.0, HERE), Place("i5", "n", 2.0, HERE)], False),
        ([Place(coordinates=(33.78, -117.88))] * 2, False),
        ([Place(coordinates=HERE)] * 9, False),
    ],
)
def test_a_shared_point_is_a_site_unless_it_is_rough_or_contradicted(places, shared):
    assert bool(sites(Stay(str(number), place=place) for number, place in enumerate(places))) == shared


def test_two_sites_never_get_one_name():
    stays = [Stay(str(n), place=Place("i5", "ns"[n % 2], n // 2), name="Main") for n in range(4)]
    assert sites(stays) == {"Main (0)": ["0", "1"], "Main (2)": ["2", "3"]}


@pytest.mark.parametrize("seed", range(3))
def test_totals_are_found_among_many_detectors_despite_gaps_and_a_corrected_slot(seed):
    counts = traffic(200, seed)
    counts[0], counts[1] = counts[[50, 120]].sum(axis=0), counts[60:66].sum(axis=0)
    counts[0, 40] += 5
    counts[np.random.default_rng(seed).random(counts.shape) < 0.02] = np.nan
    assert totals(counts) == {"0000": ("0050", "0120"), "0001": tuple(f"00{number}" for number in range(60, 66))}


def test_copies_constants_and_near_sums_are_no_totals():
    counts = traffic(9)
    counts[0], counts[2], counts[3:6] = counts[1], 0, [[1], [2], [3]]
    counts[6] = np.rint(1.03 * (counts[7] + counts[8]))
    assert totals(counts) == {}


def test_a_total_of_several_sites_does_not_join_them():
    counts = traffic(5)
    counts[4] = counts[:4].sum(axis=0)
    assert totals(counts, ["a_N", "a_S", "b_N", "b_S", "cordon"]) == {}


def test_a_large_network_has_its_totals_found_within_sites():
    counts = traffic(1003)
    counts[0] = counts[1] + counts[2]
    assert totals(counts, ["a", "a_N", "a_S", *map(str, range(1000))]) == {"a": ("a_N", "a_S")}
