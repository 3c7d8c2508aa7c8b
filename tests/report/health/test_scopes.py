from types import SimpleNamespace

from pfnc_tasks.detectors.table import Place
from pfnc_tasks.report.health.scopes import Scope, scopes_of


def test_the_table_s_site_prevails_over_ids_and_coordinates():
    places = {
        "1/a": Place(site="X", coordinates=(51.0, 7.0)),
        "2/a": Place(site="X", coordinates=(51.1, 7.0)),
        "1/b": Place(site="Y", coordinates=(51.0, 7.0)),
    }
    spell = SimpleNamespace(onset=0, since=None)
    assert scopes_of({"1/a": spell, "2/a": spell}, places) == dict.fromkeys(["1/a", "2/a"], Scope("cabinet", 2))
    assert scopes_of({"1/a": spell, "1/b": spell}, places) == {}
