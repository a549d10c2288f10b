"""Adding, correcting and deleting single spectra."""

import getpass
import threading

import numpy as np
import pytest

import speclib
from speclib import SpeclibError, SpeclibWarning
from tests.contents import EI, exported
from tests.helpers import files_in, msp_of, record, rows_of

CAFFEINE, THEOBROMINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C", "Cn1cnc2c1c(=O)[nH]c(=O)n2C"


@pytest.fixture
def lab(store, write):
    first = record(
        "Caffeine",
        SMILES=CAFFEINE,
        CAS="58-08-2",
        MW=194,
        Precursor_type="[M+H]+",
        Spectrum_type="MS2",
    )
    store.import_library(write(first + record("B", [(50, 1), (60, 2)], Lot=7) + record("C")), "lab")
    return store


def shown(store, number, version=None):
    return rows_of(store.spectrum("lab", number, version))[0]


def changes(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def test_a_new_structure_derives_all_that_follows(lab):
    made = lab.edit_spectra(
        "lab", 1, set={"SMILES": THEOBROMINE, "name": "Theobromine"}, comment="Mixed up"
    )
    row = shown(lab, 1)
    assert (row["formula"], row["inchikey"]) == ("C7H8N4O2", "YAPQBXQYLJRXSA-UHFFFAOYSA-N")
    assert row["inchi"].startswith("InChI=1S/C7H8N4O2/") and (row["cas"], row["mw"]) == (None, None)
    assert (row["exact_mass"], row["precursor_mz"]) == pytest.approx((180.06473, 181.07200))
    assert made == lab.diff("lab") and (1, "edited", "cas", "58-08-2", None) in changes(made)
    last = lab.versions("lab").to_pylist()[-1]
    assert (last["action"], last["comment"], last["made_by"]) == (
        "edit",
        "Mixed up",
        getpass.getuser(),
    )
    assert shown(lab, 1, 1)["name"] == "Caffeine"


def test_a_measured_precursor_stays_and_is_checked(lab):
    lab.edit_spectra("lab", 1, set={"precursor_mz": 195.0879})
    with pytest.warns(SpeclibWarning, match="Spectrum 1: the precursor is stated as 195.0879"):
        lab.edit_spectra("lab", 1, set={"smiles": THEOBROMINE})
    assert shown(lab, 1)["precursor_mz"] == 195.0879


def test_other_fields_follow_too(lab):
    lab.edit_spectra("lab", 1, set={"adduct": "M-H"})
    row = shown(lab, 1)
    assert (row["adduct"], row["ion_mode"], round(row["precursor_mz"], 3)) == (
        "[M-H]-",
        "negative",
        193.073,
    )
    before = shown(lab, 2)
    lab.edit_spectra(
        "lab", 2, set={"peaks": "70 5; 50 1", "formula": "H6C6", "lot": "", "rt": "90 s"}
    )
    row = shown(lab, 2)
    assert (row["mz"], row["num_peaks"], row["extra"], row["retention_time"]) == (
        [50, 70],
        2,
        {},
        1.5,
    )
    assert (row["formula"], round(row["exact_mass"], 3)) == ("C6H6", 78.047)
    assert row["splash"] != before["splash"]
    lab.edit_spectra("lab", 2, set={"precursor_mz": "79.05"})
    assert (before["kind"], shown(lab, 2)["kind"]) == ("ei", "msms")
    lab.edit_spectra("lab", 1, set={"smiles": ""})
    assert [shown(lab, 1)[name] for name in ("inchi", "inchikey", "formula")] == [
        None,
        None,
        "C8H10N4O2",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"set": {"smiles": "C(C"}}, "Spectrum 1: 'C.C' is not a valid smiles"),
        ({"set": {"cas": "58-08-3"}}, "not a valid cas"),
        ({"set": {"precursor_mz": "much"}}, "not a valid precursor_mz"),
        ({"set": {"adduct": "[M+Xx]+"}}, "is no adduct"),
        ({"set": {"ion_mode": "negative"}}, "is not negative"),
        ({"set": {"formula": "C6H6"}}, "The structure has the formula C8H10N4O2"),
        ({"set": {"formula": "lots"}}, "not a formula"),
        ({"set": {"name": ""}}, "cannot do without a name"),
        ({"set": {"kind": "ms7"}}, "kind is one of"),
        ({"set": {"peaks": "41 5; 43 x"}}, "not a list of peaks"),
        ({"set": {"splash": "x"}}, "follows from the peaks"),
        ({"set": {"nmae": "x"}}, "no field 'nmae'.*'name'"),
        ({"set": {"spectrum_no": 5}}, "no field 'spectrum_no'"),
        ({"set": {"name": "x"}, "spectrum_nos": [2, 9]}, "has no spectrum 9"),
        ({"set": {"name": "x"}, "spectrum_nos": []}, "either by their numbers or with --where"),
        ({"set": {"name": "x"}, "where": "true"}, "either by their numbers or with --where"),
        ({"set": {"name": "x"}, "dry_run": "False"}, "must be True or False"),
        ({}, "Say what to change"),
    ],
)
def test_a_wrong_edit_changes_nothing(lab, arguments, message):
    before = files_in(lab.path)
    with pytest.raises(SpeclibError, match=message):
        lab.edit_spectra("lab", **{"spectrum_nos": 1} | arguments)
    assert files_in(lab.path) == before


def test_a_dry_run_and_an_idle_edit_store_nothing(lab, write):
    before = files_in(lab.path)
    assert changes(lab.delete_spectra("lab", where="name = 'B'", dry_run=True)) == [
        (2, "deleted", "name", "B", None)
    ]
    assert changes(lab.edit_spectra("lab", 3, set={"name": "D"}, dry_run=True)) == [
        (3, "edited", "name", "C", "D")
    ]
    assert lab.add_spectra("lab", write(record(peaks=[(9, 9)])), dry_run=True)[
        "name"
    ].to_pylist() == ["A"]
    assert not lab.edit_spectra("lab", 3, set={"name": "C"})
    assert files_in(lab.path) == before


def test_a_number_is_never_used_again(lab, write):
    def add(mz):
        return lab.add_spectra("lab", write(record(peaks=[(mz, 1)])))["spectrum_no"].to_pylist()

    assert add(1) == [4]
    lab.delete_spectra("lab", [3, 4])
    assert add(2) == [5]
    lab.restore("lab", 1)
    lab.gc(grace_hours=0)
    assert add(3) == [6]
    lab.delete_spectra("lab", 6)
    lab.import_library(write(record("appended")), "lab", append=True)
    assert lab.find(libraries="lab")["spectrum_no"].to_pylist() == [1, 2, 3, 7]
    assert shown(lab, 7)["name"] == "appended"
    with pytest.raises(SpeclibError, match="It was deleted"):
        lab.spectrum("lab", 5)


def test_a_hitlist_keeps_showing_what_it_searched(lab):
    lab.search({"mz": [50, 60], "intensity": [1, 2]}, save="run")
    lab.edit_spectra("lab", 2, set={"name": "Renamed"})
    lab.delete_spectra("lab", where="true")
    lab.gc(grace_hours=0)
    joined = """SELECT s.name FROM hits
        JOIN spectrum_versions s USING (library, library_version, spectrum_no)"""
    assert lab.sql(joined)["name"].to_pylist() == ["B"] and lab.plot_hit("run", 1)
    assert lab.libraries()["spectra"].to_pylist() == [0] and not lab.check()


def test_people_who_edit_at_once_all_get_their_change(lab):
    def edit(number):
        speclib.open(lab.path).edit_spectra("lab", 2, set={f"extra.by{number}": "yes"})

    threads = [threading.Thread(target=edit, args=[number]) for number in range(4)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert sorted(shown(lab, 2)["extra"]) == ["by0", "by1", "by2", "by3", "lot"]


@pytest.mark.parametrize("small_patch", [2, 64])
def test_any_history_reads_like_a_fresh_import(store, write, ei_unknowns, monkeypatch, small_patch):
    monkeypatch.setattr("speclib.library.editing.writing._SMALL", 3)
    monkeypatch.setattr("speclib.library.editing.writing._GROWTH", 1)
    monkeypatch.setattr("speclib.library.indexes._SMALL_PATCH", small_patch)
    random = np.random.default_rng(small_patch)
    pool = speclib.read_spectra(EI).select(["name", "mz", "intensity"]).to_pylist()
    history, last = {1: dict(enumerate(pool[:12], 1))}, 12
    store.import_library(write(msp_of(pool[:12])), "lab")
    for step in range(40):
        state = dict(history[max(history)])
        some = random.choice(
            list(state), min(random.integers(1, 3), len(state) - 1), replace=False
        ).tolist()
        action = random.choice(
            ["add", "append", "edit", "delete", "restore"], p=[0.25, 0.05, 0.35, 0.25, 0.1]
        )
        if action == "edit" and some:
            store.edit_spectra("lab", some, set={"name": f"edit {step}"})
            state |= {number: state[number] | {"name": f"edit {step}"} for number in some}
        elif action == "delete" and some:
            store.delete_spectra("lab", some)
            state = {number: each for number, each in state.items() if number not in some}
        elif action == "restore":
            store.restore("lab", version := int(random.choice(list(history))))
            state = history[version]
        else:
            last, new = (
                last + 1,
                pool[step % len(pool)] | {"mz": [*pool[step % len(pool)]["mz"][:-1], 500 + step]},
            )
            state[last], path = new, write(msp_of([new]))
            store.import_library(
                path, "lab", append=True
            ) if action == "append" else store.add_spectra("lab", path)
        history[max(history) + 1] = state
        if step % 8 == 7:
            store.import_library(write(msp_of(state.values())), "fresh", replace=True)
            assert exported(store, "lab", fields="splash") == exported(
                store, "fresh", fields="splash"
            )
            for options in ({}, {"where": "num_peaks % 3 > 0"}, {"bin_boundary": 0.5}):
                ours, theirs = (
                    store.search(ei_unknowns, name, **options) for name in ("lab", "fresh")
                )
                assert ours.select(["name", "score"]) == theirs.select(["name", "score"])
            assert (
                store.identify(ei_unknowns, "lab")["probability"]
                == store.identify(ei_unknowns, "fresh")["probability"]
            )

    def names(sql):
        return [
            tuple(row.values())
            for row in store.sql(f"{sql} WHERE library = 'lab' ORDER BY ALL").to_pylist()
        ]

    expected = [(v, n, each["name"]) for v, state in history.items() for n, each in state.items()]
    assert names("SELECT library_version, spectrum_no, name FROM spectrum_versions") == expected
    assert names("SELECT spectrum_no, name FROM spectra") == [
        (n, e["name"]) for n, e in state.items()
    ]
    assert store.versions("lab")["ei_spectra"].to_pylist() == [
        len(each) for each in history.values()
    ]
    patched = {n: each["name"] for n, each in history[9].items()}
    for row in store.diff("lab", 9).to_pylist():
        assert patched.get(row["spectrum_no"]) == row["old"]
        patched[row["spectrum_no"]] = row["new"]
    assert {n: name for n, name in patched.items() if name} == {
        n: e["name"] for n, e in state.items()
    }


def test_a_spreadsheet_of_corrections(lab, write):
    lab.edit_spectra("lab", 2, set={"exact_mass": 78})
    old = shown(lab, 1)
    rows = [
        "library;Spectrum No;name;smiles;inchi;exact_mass;lot;RT (s);",
        f'lab;1;Theobromine;{THEOBROMINE};"{old["inchi"]}";194,0803756;;;',
        "lab;2;'-B;NA;;NaN;NULL;90,0;",
        ";;;;",
    ]
    made = lab.edit_spectra("lab", from_table=write("\ufeff" + "\r\n".join(rows), "fixes.csv"))
    assert (shown(lab, 1)["formula"], round(shown(lab, 1)["exact_mass"])) == ("C7H8N4O2", 180)
    assert [each[2:] for each in changes(made) if each[0] == 2] == [
        ("name", "B", "-B"),
        ("retention_time", None, "1.5"),
        ("extra.lot", "7", None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spectrum_no,name\n1,A\n9,B", r"t.csv:3: 'lab' has no spectrum 9"),
        ("spectrum_no,name\n1,A\n1,B", r"t.csv:3: spectrum 1 is also at .*t.csv:2"),
        ("spectrum_no,smiles\n2,CC\n1,C(", r"t.csv:3: 'C\(' is not a valid smiles"),
        ("spectrum_no,nmae\n1,A", r"t.csv:1: There is no field 'nmae'"),
        ("spectrum_no,name\n1,2,4-D", r"t.csv:2: '4-D' is under no column"),
        ("library,spectrum_no,name\nother,1,A", r"t.csv:2: this row is of the library 'other'"),
        ("number,name\n1,A", "needs a header line with a column spectrum_no"),
    ],
)
def test_a_wrong_table_changes_nothing(lab, write, text, message):
    with pytest.raises(SpeclibError, match=message):
        lab.edit_spectra("lab", from_table=write(text, "t.csv"))
    assert len(lab.versions("lab")) == 1


def test_a_bare_peak_list_starts_a_library(store, write):
    peaks = write("110.0713 240\n138.0662 999\n", "peak.txt")
    with pytest.raises(SpeclibError, match=r"names no compound\. Use --set name="):
        store.add_spectra("lab", peaks)
    assert not store.path.exists()
    values = {"name": "Caffeine", "smiles": CAFFEINE, "precursor_mz": "195.0877"}
    store.add_spectra("lab", peaks, set=values)
    row = shown(store, 1)
    assert (row["kind"], row["adduct"], row["formula"]) == ("msms", "[M+H]+", "C8H10N4O2")
    assert row["extra"]["source_file"].endswith("peak.txt")
    with pytest.warns(SpeclibWarning, match=r"already has the same peaks.*1 \(Caffeine\)"):
        store.add_spectra("lab", peaks, set=values)
    assert store.search(store.spectrum("lab", 1))["spectrum_no"].to_pylist() == [1, 2]


@pytest.mark.parametrize("file_format", ["msp", "mgf", "mzspeclib"])
def test_an_exported_splash_does_not_outlive_a_change_of_the_peaks(store, write, file_format):
    foreign = "splash10-0002-9000000000-aaaaaaaaaaaaaaaaaaaa"
    store.import_library(
        write(record("A", Splash=foreign) + record("B", [(50, 7), (60, 777)])), "lab"
    )
    store.export("lab", path := write("", "out.txt"), format=file_format)
    path.write_text(path.read_text().replace("777\n", "12\n"))
    assert store.import_library(path, "again").changes == {"splash outdated": 1}
    store.import_library(write(record("B", [(50, 7), (60, 12)])), "plain")
    again, plain = (
        store.sql("FROM spectra WHERE library = ?", [name]) for name in ("again", "plain")
    )
    assert again["splash"].to_pylist() == [foreign, plain["splash"][0].as_py()]
    assert "peaks_checksum" not in rows_of(again)[0]["extra"]


def test_a_table_in_memory_is_not_taken_for_paths(lab):
    with pytest.raises(SpeclibError, match="path of a CSV file, not as a Table"):
        lab.edit_spectra("lab", from_table=lab.find())
