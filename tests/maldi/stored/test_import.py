import gzip

import pytest

from sample_libs import make_maldi_samples
from speclib import SpeclibError, maldi
from speclib.maldi.stored import importing as maldi_importing
from tests.helpers import SAMPLES, files_in, rows_of
from tests.maldi.builders import (
    LABELS,
    LIBRARY,
    UNKNOWNS,
    as_text,
    spectrum,
    warned,
)


def test_the_samples_are_what_their_script_makes(tmp_path):
    make_maldi_samples.main(tmp_path)
    for path, content in files_in(tmp_path).items():
        unpack = gzip.decompress if path.suffix == ".gz" else bytes
        assert unpack((SAMPLES / path).read_bytes()) == unpack(content)


def test_views_hold_the_raw_points_labels_and_peaks(store, monkeypatch):
    monkeypatch.setattr(maldi_importing, "_ROW_GROUP_POINTS", 7000)
    store.maldi.import_set(LIBRARY, "sim", labels=LABELS, description="made up")
    raw = list(maldi.read_spectra(LIBRARY))
    rows = rows_of(
        store.sql("FROM maldi_spectra JOIN maldi_profiles USING (spectrum_no) ORDER BY spectrum_no")
    )
    assert [(row["file"], row["mz"], row["intensity"]) for row in rows] == [
        (name, mz.tolist(), heights.tolist()) for name, mz, heights in raw
    ]
    assert rows[-1]["labels"] == {"species": "Simulatus gamma", "strain": "gamma4"}
    peaks, stored = maldi.find_peaks(raw), store.sql("FROM maldi_peaks")
    assert stored["bin_mz"].to_pylist() == [mz for each in peaks for mz in each.mz]
    assert [row["peaks"] for row in rows] == [len(each.mz) for each in peaks]
    dense = [list(row.values())[1:] for row in store.maldi.matrix("sim").to_pylist()]
    assert dense == maldi.intensity_matrix(peaks)[1].tolist()
    sparse = store.maldi.matrix("sim", sparse=True, normalize="none")
    assert sparse["intensity"].to_pylist() == stored["intensity"].to_pylist()
    assert store.sql("FROM maldi_sets").to_pylist() == store.maldi.sets().to_pylist()


def test_import_reports_what_does_not_fit(store, write, tmp_path):
    files = {name: as_text(spectrum(seed)) for seed, name in enumerate("abc")}
    files |= {"copy": files["a"], "zero": as_text(spectrum(), "{} 0\n"), "readme": "Hello"}
    for name, text in (files | {"cut": files["b"] + "7000"}).items():
        write(text, f"in/{name}.txt")
    labels = write("file,kind\na,x\nb,\ncopy,x\nzero,x\ngone,x\n", "in/labels.csv")
    with warned(), pytest.raises(SpeclibError, match="--strict found 4"):
        store.maldi.import_set(tmp_path / "in", "s", labels=labels, strict=True)
    assert not store.path.exists()
    with warned() as warnings:
        (summary,) = store.maldi.import_set(tmp_path / "in", "s", labels=labels).to_pylist()
    assert (summary["spectra"], summary["left_out"]) == (4, 2)
    notes = rows_of(store.sql("FROM maldi_notes"))
    assert warnings == [note["message"] for note in notes]
    assert {note["file"]: note["kind"] for note in notes} == {
        "in/b.txt": "empty label",
        "in/c.txt": "no label",
        "in/copy.txt": "duplicate",
        "in/cut.txt": "unreadable",
        "in/readme.txt": "not a spectrum",
        "in/zero.txt": "empty spectrum",
        "gone": "no file",
    }


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        (UNKNOWNS, "no row names any spectrum"),
        ("absent", "absent: cannot be read"),
        (SAMPLES / "simulated_ei.msp", "No spectrum could be imported"),
    ],
)
def test_a_failed_import_creates_no_store(store, paths, message):
    with pytest.raises(SpeclibError, match=message):
        store.maldi.import_set(paths, "s", labels=LABELS)
    assert not store.path.exists()


def test_reading_fails_if_every_spectrum_is_empty(write):
    empty = write("", "empty.txt")
    with warned() as warnings, pytest.raises(SpeclibError, match="No spectrum could be read"):
        list(maldi.read_spectra(empty))
    assert warnings == ["empty.txt: the file is empty. It is left out."]
