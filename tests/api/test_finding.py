"""The one box, the filters, sorting, and a library's changes."""

import httpx
import pytest

import speclib
from tests.helpers import record
from tests.servers import serving

KEY = "RYYVLZVUVIJVGH-UHFFFAOYSA-N"


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finding")
    store = speclib.open(folder / "store")
    msms = {"PrecursorMZ": 195, "Instrument": "Q Exactive"}
    for name, records in {
        "a": [
            record("caffeine", Formula="C8H10N4O2", CAS="58-08-2", InChIKey=KEY, **{"DB#": "X1"}),
            record("Cocaine", Instrument_type="LC-QTOF", Collision_energy="10 eV", PrecursorMZ=304),
        ],
        "b": [record("Monoxide", Formula="CO"), record("Theine", Collision_energy="5 eV", **msms)],
    }.items():
        (folder / f"{name}.msp").write_text("".join(records))
        store.import_library(folder / f"{name}.msp", name, curate=False)
    store.edit_spectra("b", 2, set={"cas": "58-08-2", "formula": "C8H10N4O2"})
    with serving(store) as url, httpx.Client(base_url=f"{url}/api/v1", timeout=60) as client:
        yield client


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("term=EINE", "caffeine Theine"),
        ("term=H10C8N4O2", "caffeine Theine"),
        ("term= 58-08-2", "caffeine Theine"),
        (f"term={KEY[:14].lower()}", "caffeine"),
        ("term=x1", "caffeine"),
        ("term=CO", "Cocaine Monoxide"),
        ("term=CO&kind=msms", "Cocaine"),
        ("term=' OR 1=1 --", ""),
        ("instrument=qtof", "Cocaine"),
        ("instrument=exactive", "Theine"),
        ("sort=name", "caffeine Cocaine Monoxide Theine"),
        ("sort=collision_energy", "Theine Cocaine caffeine Monoxide"),
        ("sort=-precursor_mz&offset=1&limit=2", "Theine caffeine"),
    ],
)
def test_finding(own, query, names):
    assert [row["name"] for row in own.get(f"/spectra?{query}").json()["rows"]] == names.split()


def test_a_mistyped_cas_number_is_pointed_out(own):
    assert "check digit" in own.get("/spectra?term=58-08-3").json()["warnings"][0]


def test_changes(own):
    rows = own.get("/libraries/b/changes?sort=-field").json()["rows"]
    changed = [(row["field"], row["new"]) for row in rows if row["field"] in ("cas", "formula")]
    assert changed == [("formula", "C8H10N4O2"), ("cas", "58-08-2")]
    first = own.get("/libraries/b/changes?new=1&limit=1").json()
    assert first["truncated"] and first["rows"][0]["change"] == "added"
    assert own.get("/libraries/b/changes?new=9").status_code == 404


@pytest.mark.parametrize("route", ["/spectra", "/libraries/b/changes"])
def test_sort_takes_only_a_column(own, route):
    assert own.get(route, params={"sort": "name; SELECT 1"}).status_code == 422
