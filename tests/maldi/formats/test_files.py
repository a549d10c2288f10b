import base64
import gzip
import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from speclib import SpeclibError, maldi
from speclib.maldi.formats import text as maldi_text
from speclib.maldi.formats.labels import read_labels
from tests.maldi.builders import as_text, mzml, spectrum, warned

RAW = spectrum()
TEXT = as_text(RAW)
ACQU = {"TD": 1500, "DELAY": 20000, "DW": 10, "ML1": 4e6, "ML2": 250.5, "ML3": -0.02, "BYTORDA": 0}


def flex(write, folder, seed=0, **changes):
    keys = {key: value for key, value in (ACQU | changes).items() if value is not None}
    lines = ["##TITLE= µ-test", *(f"##${key}= {value} " for key, value in keys.items())]
    write("\r\n".join(lines).encode("latin-1"), f"{folder}/acqu")
    write("##$SI= 1", f"{folder}/pdata/1/proc")
    counts = spectrum(seed).intensity.astype(">i4" if keys["BYTORDA"] else "<i4")
    return write(counts.tobytes(), f"{folder}/fid")


def mzxml(raw):
    pairs = base64.b64encode(np.column_stack(raw[1:]).astype(">f8").tobytes()).decode()
    return (
        f'<mzXML><msRun><scan num="1" msLevel="1" peaksCount="{len(raw.mz)}"><peaks precision="64" '
        f'byteOrder="network" pairOrder="m/z-int">{pairs}</peaks></scan></msRun></mzXML>'
    )


FORMS = {
    "tabs": TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "csv": "\ufeffmass,intensity\r\n" + as_text(RAW, "{:.3f},{:.0f}\r\n"),
    "utf-16": ("Export\n2024\n\nm/z\tcounts\n" + TEXT).encode("utf-16"),
    "german": ("Maße;Höhe;\n" + as_text(RAW, "{:.3f};{:.0f};\n").replace(".", ",") + ";;\n").encode(
        "cp1252"
    ),
    "quoted": as_text(RAW, '"{:.3f}","{:.1f}"\n').replace(".", ","),
    "spaces": "# note\n" + as_text(RAW, "  {:.3f}   {:.4e} \r"),
    "comma and space": as_text(RAW, "{:.3f}, {:.0f}\n"),
    "swapped": "Intensity;m/z\n" + as_text(RAW, "{1:.0f};{0:.3f}\n"),
    "from R": '"","mass","intensity"\n' + as_text(RAW, '"7",{:.3f},{:.0f}\n'),
    "further column": "m/z\tCounts (a.u.)\tnote\n" + as_text(RAW, "{:.3f}\t{:.0f}\tok\n"),
    "falling": "".join(reversed(TEXT.splitlines(keepends=True))),
    "mzML": mzml(RAW),
    "mzXML": mzxml(RAW),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_points(write, form):
    ((_, mz, intensity),) = maldi.read_spectra(write(FORMS[form], "a.dat"))
    assert_allclose(mz, RAW.mz, atol=5.1e-4, rtol=0)
    assert_array_equal(intensity, RAW.intensity)


FAULTS = {
    "a.txt:1501: expected two numbers": TEXT + "6001\tn/a\n",
    "a.txt:1501: expected two": TEXT + "6001\tinf\n",
    "a.txt:1: expected two numbers": as_text(RAW, "{:.3f},{:.1f}\n").replace(".", ","),
    "may mark decimals or thousands": as_text(RAW, "{:.3f}\t{:,.0f}\n"),
    "a.txt:1: the comma in '2,000'": as_text(RAW, "{:,.0f};{:.0f}\n"),
    "m/z falls from 6000.0 to 2000.0": TEXT + TEXT,
    "m/z in the first column": as_text(RAW, "{1:.0f} {0:.3f}\n"),
    "list of picked peaks": as_text(
        RAW._replace(mz=np.sort(np.random.default_rng(0).uniform(2e3, 2e4, 1500)))
    ),
    "is a list of picked peaks": mzml(RAW, kind="centroid spectrum"),
    "a.txt:2: has 4 cells": "mz,int,note\n" + as_text(RAW, "{:.3f},{:.0f},ok\n").replace(".", ","),
    "has only 2 points": "1000 1\n1001 2\n",
    "is not a spectrum": "Dear colleague,\n",
    "a.txt:1: the file is cut off": mzml(RAW)[:-40],
    "declares 7 points": mzxml(RAW).replace('"1500"', '"7"'),
}


@pytest.mark.parametrize("message", FAULTS)
def test_what_could_be_misread_is_refused(write, message):
    with pytest.raises(SpeclibError, match=message):
        list(maldi.read_spectra(write(FAULTS[message], "a.txt")))


def test_an_empty_file_is_named(write):
    with warned() as warnings:
        (read,) = maldi.read_spectra([write("", "a.txt"), write(TEXT, "b.txt")])
    assert (read.name, warnings) == ("b.txt", ["a.txt: the file is empty. It is left out."])


def test_an_acqu_alone_is_named(write):
    with pytest.raises(SpeclibError, match=r"^acqu: a Bruker spectrum needs both"):
        list(maldi.read_spectra(write("##$TD= 1", "acqu")))


def test_a_damaged_fid_in_an_archive_is_named(write, tmp_path):
    counts, folder = flex(write, "s/a").read_bytes(), tmp_path / "s" / "a"
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        for name in ("acqu", "fid"):
            archive.write(folder / name, f"a/{name}")
    damaged = (tmp_path / "s.zip").read_bytes().replace(counts, counts[::-1])
    with pytest.raises(SpeclibError, match="a/fid: the compressed data is damaged"):
        list(maldi.read_spectra(write(damaged, "t.zip")))


def test_a_damaged_first_point_is_not_silently_taken_for_a_heading(write):
    with warned() as warnings:
        (read,) = maldi.read_spectra(write("#REF!\t12\n" + TEXT, "a.txt"))
    assert len(read.mz) == 1500
    assert "a.txt:1: '#REF!\\t12' is no point" in warnings[0]


def test_bulk_parsing_equals_parsing_by_line():
    random, taken = np.random.default_rng(0), 0
    cells = ["1", "2.5", "1e3", "-4", "+.5", "7.", " 3 ", '"8"', "1,5", "nan", "", "0x10", "1_0"]
    for separator in random.choice(list("\t;, "), 400):
        body = "\n".join(separator.join(random.choice(cells, 2)) for _ in range(2))
        if (fast := maldi_text.plain_columns(body, separator)) is not None:
            assert_array_equal(fast, maldi_text.columns_by_line(body, separator, "", 1))
            taken += 1
    assert taken > 20


@pytest.mark.parametrize("changes", [{}, {"BYTORDA": 1}, {"ML3": 0}, {"ML2": "250,5"}])
def test_flex_mz_solves_the_calibration(write, changes):
    ((_, mz, intensity),) = maldi.read_spectra(flex(write, "s/0_A1/1/1SLin", **changes))
    times = 250.5 + 500 * np.sqrt(mz) + changes.get("ML3", -0.02) * mz
    assert_allclose(times, 20000 + 10 * np.arange(1500), rtol=1e-12)
    assert_array_equal(intensity, RAW.intensity)


def test_flex_with_high_precision_calibration_and_a_short_fid(write):
    (plain,) = maldi.read_spectra(flex(write, "a"))
    precise = {"HPClUse": "yes", "HPClOrd": 1, "HPClBLo": 2000, "HPClBHi": 3000, "TD": 2000}
    with warned() as warnings:
        (read,) = maldi.read_spectra(
            flex(write, "b", HPCStr="<V1.0VectorDouble 2 0.1\n1e-5 c2 9>", **precise)
        )
    inside = (plain.mz >= 2000) & (plain.mz <= 3000)
    assert_allclose(plain.mz - read.mz, inside * (0.1 + 1e-5 * plain.mz), atol=1e-9)
    assert "1,500 of the 2,000 points" in warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"NTBCal": "<V1.0CTOF2CalibrationConstants 1>"}, "acqu:9: the spectrum has CTOF2"),
        ({"SPType": 2}, "LIFT"),
        ({"ML1": None}, "has no line ##.ML1="),
        ({"ML1": 0}, "acqu:5: ML1 must be positive"),
        ({"DW": "1_0"}, "'1_0' in DW is not a number"),
        ({"DW": 1e308}, "gives no m/z for part"),
        ({"BYTORDA": 2}, "acqu:8: BYTORDA must be 0 or 1"),
        ({"DW": "fast"}, "'fast' in DW is not a number"),
    ],
)
def test_flex_that_cannot_be_calibrated(write, changes, message):
    with pytest.raises(SpeclibError, match=message):
        list(maldi.read_spectra(flex(write, "a", **changes)))


def labels_after_import(store, write, paths, text):
    store.maldi.import_set(paths, "s", labels=write(text, "labels.csv"), replace=True)
    return {
        row["file"]: dict(row["labels"]).get("kind") for row in store.maldi.spectra("s").to_pylist()
    }


@pytest.mark.parametrize("packed", [False, True])
def test_labels_name_bruker_folders_at_any_level(store, write, tmp_path, packed):
    for seed, spot in enumerate(["1/0_A1", "1/0_A2", "2/0_A1", "2/0_A2"]):
        flex(write, f"run/{spot}/1/1SLin", seed)
    path = (
        shutil.make_archive(tmp_path / "run", "zip", tmp_path / "run")
        if packed
        else tmp_path / "run"
    )
    labels = labels_after_import(store, write, path, "file,kind\n1,a\n2/,b\n2\\0_A2,c\n")
    assert list(labels.values()) == ["a", "a", "b", "c"]
    assert next(iter(labels)).endswith("/1/0_A1/1/1SLin")
    with pytest.raises(SpeclibError, match=r"labels\.csv:2: '0_A1' could mean 1/0_A1, 2/0_A1"):
        labels_after_import(store, write, path, "file,kind\n0_A1,a\n")


def test_labels_name_files_and_scans(store, write, tmp_path):
    for seed, name in enumerate(["day1/x.txt", "day2/x.txt", "Y.v2.txt"], 3):
        write(as_text(spectrum(seed)), f"in/{name}")
    write(mzml(spectrum(0), spectrum(1)), "in/plate.mzML")
    text = "file,kind\nday1/x.txt,a\n./in/day2/x,b\ny.v2,c\nplate.mzML,d\nplate.mzML#s1,e\n"
    assert labels_after_import(store, write, tmp_path / "in", text) == {
        "in/day1/x.txt": "a",
        "in/day2/x.txt": "b",
        "in/Y.v2.txt": "c",
        "in/plate.mzML#s0": "d",
        "in/plate.mzML#s1": "e",
    }
    with pytest.raises(SpeclibError, match=r"csv:3: 'Y\.v2' has other labels on line 2"):
        labels_after_import(store, write, tmp_path / "in", "file,kind\ny.v2,a\nY.v2,b\n")


@pytest.mark.parametrize(
    "content",
    [
        'file,Espèce,strain\na.txt,"E. coli, K",007\nb.txt,NA\n',
        "\ufeffsep=;\r\nFile ; Espèce;strain;\r\n;;;\r\na.txt ;E.\xa0coli,  K;007;\r\nb.txt;;;\r\n",
        "The label file\n\n\tfile\tEspèce\tstrain\n\ta.txt\tE. coli, K\t007\n\tb.txt\n".encode(
            "utf-16"
        ),
        "strain|Espèce|file\r007|E. coli, K|a.txt\r||b.txt".encode("cp1252"),
        'file Espèce strain\na.txt  "E. coli, K" 007\nb.txt\n',
    ],
)
def test_labels_as_spreadsheets_save_them(write, content):
    with warned():
        rows = read_labels(write(content)).rows
    assert [row[1:] for row in rows] == [
        ("a.txt", {"Espèce": "E. coli, K", "strain": "007"}),
        ("b.txt", {}),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,species\na,b\n", ":1: expected a header with a column 'file'"),
        ("file,species\na,E. coli, K12\n", ":2: has more cells"),
        ('file,species\na,"E. coli\nb,x\n', ":2: the quotes do not pair up"),
        ("file,species,Species\na,b,c\n", "two columns have one name"),
        ('"a,file,b"\nx\n', ":1: the quotes of the header hide"),
        ("file,species\n", "no row below its header"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_labels_that_could_be_misread(write, content, message):
    with pytest.raises(SpeclibError, match=message):
        read_labels(write(content))
