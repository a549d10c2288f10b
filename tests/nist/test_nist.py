import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner

import speclib
from speclib import SpeclibError
from speclib_cli.main import main
from tests.helpers import SAMPLES, reference, rows_of

RESULTS = """Unknown: Café; 1      Compound in Library Factor = -104
Hit 1  : <<A; b: <c>, 1.5>>; <<C6H6>>; MF: 999; RMF: 998; Prob: 89.48; CAS:71-43-2; Mw: 78; \
Lib: <<main; lib>>; Id: 27; RI: 654.
Hit 2  : <<B>>;<<>>; MF: 500; CAS:0; RI: 0.
Unknown: nothing found       Compound in Library Factor = N/A
"""


def queries(count, name="q"):
    peaks = {"mz": [41], "intensity": [1], "retention_index": 130}
    return [{"name": f"{name} {at} β-é{'x' * at}", **peaks} for at in range(count)]


@pytest.fixture
def folder(tmp_path):
    if sys.platform == "win32":
        pytest.skip("the stand-in is a script with a #! line")
    folder = tmp_path / "NIST 20" / "MSSEARCH"
    folder.mkdir(parents=True)
    program = folder / "nistms$.exe"
    program.write_text(f"#!{sys.executable}\n{Path(__file__).with_name('stand_in.py').read_text()}")
    program.chmod(0o755)
    (folder / "BEHAVIOUR").write_text("")
    (folder / "AUTOIMP.MSD").write_bytes(b"C:\\other\\locator\r\n")
    return folder


def assert_left_as_found(folder):
    assert (folder / "AUTOIMP.MSD").read_bytes() == b"C:\\other\\locator\r\n"
    assert {path.name for path in folder.glob("SPECLIB.*")} <= {"SPECLIB.LCK"}


def test_real_results_stand_beside_our_own(store):
    spectra = speclib.read_spectra(reference("nist", "alkanes_queries.msp"))
    hits = store.nist.import_results(
        reference("nist", "SRCRESLT.TXT"), queries=spectra, save="nist"
    )
    first = rows_of(hits)[0]
    names = ("name", "prob", "in_library_factor", "mw", "cas", "library", "library_ri")
    assert [first[name] for name in names] == [
        "UNDECANE",
        55.7,
        342,
        156,
        None,
        "massbank_alkanes",
        None,
    ]
    store.import_library(reference("nist", "alkanes_library.msp"))
    store.search(spectra, hits=90, save="ours")
    agreeing = """FROM hits n JOIN hits s USING (query_no, spectrum_no, name, formula)
        WHERE (n.hitlist, s.hitlist) = ('nist', 'ours')
        AND (n.mf, n.rmf) = (round(s.mf), round(s.rmf))"""
    assert len(store.sql(agreeing)) == len(hits) == 30


def test_brackets_may_hold_anything_and_fields_may_be_absent(store, write):
    hits = store.nist.import_results(write(RESULTS.encode("cp1252")), save="run")
    stated = [
        {key: value for key, value in hit.items() if value is not None} for hit in rows_of(hits)
    ]
    shared = {
        "query_no": 1,
        "query_name": "Café; 1",
        "algorithm": "nist",
        "in_library_factor": -104,
    }
    assert stated == [
        shared
        | {
            "rank": 1,
            "name": "A; b: <c>, 1.5",
            "formula": "C6H6",
            "score": 999,
            "mf": 999,
            "rmf": 998,
        }
        | {"prob": 89.48, "cas": "71-43-2", "mw": 78, "library": "main; lib", "spectrum_no": 27}
        | {"library_ri": 654},
        shared | {"rank": 2, "name": "B", "score": 500, "mf": 500},
    ]
    assert store.hits("run") == hits
    assert store.queries("run")["name"].to_pylist() == ["Café; 1", "nothing found"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no line starts with 'Unknown:'"),
        (RESULTS.replace("MF: 500", "MF: 5oo"), ":3: .*'5oo' is not a number"),
        (RESULTS.replace("Id: 27", "Id: 2.7"), ":2: .*not a whole number"),
        (RESULTS.replace("MF: 500", f"MF:{' ' * 9000}<"), ":3: .*brackets do not close"),
        (RESULTS.replace("Hit 1", "Hit 3"), ":2: .*a line is missing"),
        (RESULTS.partition("8; Prob")[0], ":2: .*cut off"),
    ],
)
def test_damaged_results_store_nothing(store, write, text, message):
    with pytest.raises(SpeclibError, match=message):
        store.nist.import_results(write(text), save="run")
    assert not store.path.exists()


def test_any_number_of_queries_goes_in_runs_of_100(store, folder):
    hits = store.nist.search(queries(230), folder=folder, overwrite=True, save="run")
    assert (folder / "LOG").read_text().splitlines() == ["OVERWRITE 100", "APPEND 100", "APPEND 30"]
    assert hits["query_name"].to_pylist() == [each["name"] for each in queries(230)]
    assert [name.split()[2] for name in hits["name"].to_pylist()] == list(map(str, range(230)))
    assert set(hits["delta_ri"].to_pylist()) == {30}
    assert_left_as_found(folder)


def test_slow_searches_take_turns(store, folder):
    (folder / "BEHAVIOUR").write_text("slow")
    with ThreadPoolExecutor() as pool:
        found = pool.map(lambda name: store.nist.search(queries(2, name), folder=folder), "ab")
    assert [hits["name"][0].as_py()[:6] for hits in found] == ["Like a", "Like b"]
    assert_left_as_found(folder)


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ("silent", "no answer within 2 s"),
        ("wrong count", "searched 2 spectra of the 3"),
        ("short results", "results for 2 spectra, not 3"),
        ("other names", "where 'q 0"),
    ],
)
def test_a_bad_reply_is_an_error(store, folder, behaviour, message):
    store.nist.search(queries(3), folder=folder)
    (folder / "BEHAVIOUR").write_text(behaviour)
    with pytest.raises(SpeclibError, match=message):
        store.nist.search(
            queries(3), folder=folder, timeout=2 if behaviour == "silent" else 60, save="run"
        )
    assert not store.path.exists()
    assert_left_as_found(folder)


def test_the_command_finds_the_installation_in_win_ini(store, folder, write, tmp_path):
    words = ["--store", store.path, "nist", "search", SAMPLES / "simulated_ei_unknowns.msp"]
    words, windows = [*map(str, words), "--format", "json"], {"WINDIR": str(tmp_path)}
    assert "--folder" in CliRunner().invoke(main, words, env=windows).stderr
    write(f"; for 16-bit apps\n[fonts]\nodd line\n[NISTMS]\nPath32={folder}/\n", "win.ini")
    (folder / "AUTOIMP.MSD").unlink()
    assert len(json.loads(CliRunner().invoke(main, words, env=windows).stdout)) == 3
    assert not (folder / "AUTOIMP.MSD").exists()
