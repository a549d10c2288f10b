import io
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import speclib
from speclib_schema import tables
from tests.helpers import record, reference, rows_of

FORMATS = ["msp", "mgf", "parquet", "mzSpecLib.txt", "msp.gz"]
PACKED = ["ORIGINAL_VALUES", "OTHER_FIELDS"]


def spectra_of(store, library):
    rows = store.sql("FROM spectra WHERE library = ? ORDER BY spectrum_no", [library])
    notes = store.sql("SELECT annotation FROM peaks WHERE library = ?", [library])
    return rows_of(rows.drop_columns("library")), notes


def random_spectrum(draw):
    def text():
        words = ["a", "β-X", "1,2", "(+)", "x: y", "Name: z", "k=v", '"q"', "#", ";", "M+H", "7"]
        return " ".join(draw.choices(words, k=draw.randint(1, 4)))

    def number():
        return round(draw.uniform(1, 900), draw.choice([0, 2, 9]))

    count = draw.randint(1, 6)
    optional = {
        "synonyms": [f"s{at} {text()}" for at in range(draw.randint(1, 3))],
        **{name: number() for name in ("mw", "exact_mass", "precursor_mz", "retention_index")},
        **{name: text() for name in ("accession", "collision_energy", "instrument_type")},
        "retention_time": number(),
        "cas": "50-00-0",
        "formula": "CH2O",
        "smiles": "C=O",
        "ion_mode": draw.choice(["positive", "negative"]),
        "ms_level": draw.randint(1, 3),
        "extra": {"note": f"{text()}\n{text()}", "2d view": text(), "comments": '"a b=c" d=e'},
        "annotation": [draw.choice([None, "b2 1,5 H+", "y1", "FA 18:1"]) for _ in range(count)],
    }
    return {name: value for name, value in optional.items() if draw.random() < 0.6} | {
        "name": text(),
        "mz": [draw.uniform(0, 999) for _ in range(count)],
        "intensity": [10 ** draw.uniform(-20, 20) for _ in range(count)],
    }


def write_parquet(path, spectra):
    pq.write_table(pa.Table.from_pylist(spectra, tables.SPECTRUM), path)
    return path


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize("curate", [False, True])
def test_write_then_read_gives_the_same(store, tmp_path, ending, curate):
    draw = random.Random(ending)
    spectra = [random_spectrum(draw) for _ in range(300)]
    store.import_library(write_parquet(tmp_path / "in", spectra), "first", curate=curate)
    assert [each["name"] for each in spectra_of(store, "first")[0]] == [s["name"] for s in spectra]
    assert store.export("first", tmp_path / f"out.{ending}") == 300
    store.import_library(tmp_path / f"out.{ending}", "second", curate=curate)
    assert spectra_of(store, "second") == spectra_of(store, "first")


@pytest.mark.filterwarnings("ignore:.*is longer than the")
@pytest.mark.parametrize("ending", FORMATS[:4])
def test_real_files_survive_export_and_import(store, tmp_path, ending):
    files = [
        path for path in sorted(reference("msp").glob("*.*")) if path.suffix[1:] not in "json md"
    ]
    files += [reference("formats", name) for name in ("mona.json", "gnps.json", "mona.sdf.gz")]
    files += [reference("formats", name) for name in ("spice.mzSpecLib.txt", "sirius.ms")]
    store.import_library(files, "first")
    store.export("first", tmp_path / f"out.{ending}")
    store.import_library(tmp_path / f"out.{ending}", "second", adducts_from_file=False)
    (first, first_notes), (second, second_notes) = (
        spectra_of(store, n) for n in ("first", "second")
    )
    for spectrum in first if ending == "mgf" else ():
        # MGF holds seconds.
        if spectrum["retention_time"]:
            spectrum["retention_time"] = pytest.approx(spectrum["retention_time"], rel=1e-13)
    assert (second, second_notes) == (first, first_notes)


@pytest.mark.parametrize("ending", ["msp", "mgf", "mzlib.txt"])
def test_a_line_break_in_a_value_starts_no_record(store, tmp_path, ending):
    evil = "a\n\nName: b\r\nNum Peaks: 1\n1 1\nEND IONS\nBEGIN IONS"
    spectrum = {"name": evil, "extra": {"k\nName": evil, "41": "5"}, "mz": [41], "intensity": [1]}
    store.import_library(write_parquet(tmp_path / "in", [spectrum | {"annotation": [evil]}]), "lib")
    with pytest.warns(speclib.SpeclibWarning, match="line break|was written as"):
        store.export("lib", tmp_path / f"out.{ending}")
    [again] = rows_of(speclib.read_spectra(tmp_path / f"out.{ending}"))
    assert (again["name"].split(), again["mz"]) == (evil.split(), [41])


def test_where_and_fields(store, write):
    text = record("a", MW=1) + record("b", MW=2.5, Formula="CO", Instrument="DSQ", Other="x")
    store.import_library(write(text), "lib")
    sink = io.BytesIO()
    store.export("lib", sink, where="mw > 1", fields=["instrument", "MW"])
    assert sink.getvalue() == b"Name: b\nMW: 2.5\ninstrument: DSQ\nNum Peaks: 2\n41 100\n43 999\n\n"


def test_limits_of_nist_are_warned_of(store, write, tmp_path):
    store.import_library(
        write(record("n" * 512, Comments="c" * 1024, Formula="CH" * 12)), "lib", curate=False
    )
    with pytest.warns(speclib.SpeclibWarning) as caught:
        store.export("lib", tmp_path / "out.msp")
    assert [str(each.message).split()[0] for each in caught] == ["Name", "Formula", "Comments"]


def test_a_failed_export_leaves_the_old_file(sample_store, write):
    target = write("old")
    for options in ({"where": "false"}, {"where": "nonsense"}, {"fields": "nonsense"}):
        with pytest.raises(speclib.SpeclibError):
            sample_store.export("ei", target, **options)
    assert target.read_text() == "old"
    with pytest.raises(speclib.SpeclibError, match="belongs to a store"):
        sample_store.export("ei", sample_store.path / "catalog.json", format="msp")


def exported(store, file_format, **options):
    sink = io.BytesIO()
    store.export("lib", sink, format=file_format, **options)
    return sink.getvalue().decode().splitlines()


@pytest.mark.parametrize("file_format", ["msp", "mgf", "mzspeclib"])
def test_numbers_are_plain_decimals(store, write, file_format):
    store.import_library(write(record(peaks=[(65.5, 8e-5), (70, 1.5e17)], RT=1e-7)), "lib")
    lines = [line.replace("\t", " ") for line in exported(store, file_format)]
    assert {"65.5 0.00008", "70 150000000000000000"} <= set(lines)
    assert any(line.endswith(("0.0000001", "=0.000006")) for line in lines)


@pytest.mark.parametrize(
    ("fields", "charge"),
    [
        ({"Adduct": "[M-2H]2-"}, "2-"),
        ({"Adduct": "[M-H]-", "Charge": "1+"}, "1-"),
        ({"Adduct": "[M-H]-", "Charge": "1-"}, "1-"),
        ({"Ion_mode": "N", "Charge": "1"}, "1-"),
        ({"Comment": "Charge=2"}, "2"),
        ({"Charge": "2+ and 3+"}, None),
    ],
)
@pytest.mark.parametrize("file_format", ["mgf", "mzspeclib"])
def test_the_charge_follows_the_adduct(store, write, fields, charge, file_format):
    store.import_library(write(record(**fields)), "lib")
    written = [line for line in exported(store, "mgf") if line.startswith("CHARGE")]
    assert written == [f"CHARGE={charge}"] * bool(charge)
    store.import_library(write("\n".join(exported(store, file_format))), "again")
    assert spectra_of(store, "again") == spectra_of(store, "lib")


def test_no_key_is_one_that_other_programs_take_for_their_own(store, write):
    odd = {"Ion_source": "ESI", "Confidence_level": "2a", "Other_adducts": "x", "2d view": "y"}
    text = record("Acid M+H", Spectrum_type="Centroid", Formula="HCl", Other_fields="z", **odd)
    store.import_library(write(text), "lib")
    assert not any("stated_" in line for line in exported(store, "msp"))
    keys = [line.partition("=")[0] for line in exported(store, "mgf") if "=" in line]
    assert keys == ["TITLE", "NAME", "FORMULA", "EXACTMASS", "SPLASH", "PEAKS_CHECKSUM", *PACKED]
    store.import_library(write("\n".join(exported(store, "mgf"))), "again")
    assert spectra_of(store, "again") == spectra_of(store, "lib")


def test_mzmine_finds_the_time_and_the_key(store, write):
    store.import_library(write(record(RT=2.5, SMILES="CCO")), "lib")
    assert {"RetentionTime: 2.5", "RT: 2.5"} <= set(exported(store, "msp"))
    assert "INCHIAUX=LFQSCWFLJHTTHZ-UHFFFAOYSA-N" in exported(store, "mgf")


def test_the_keys_of_an_earlier_export_are_read_as_before(write):
    text = "BEGIN IONS\nNAME=a M+H\nADDUCT=N/A\nSTATED_MS_LEVEL=Centroid\nCHARGE=1\n5 1\nEND IONS"
    [spectrum] = rows_of(speclib.read_spectra(write(text)))
    assert (spectrum["adduct"], spectrum["ms_level"]) == (None, None)
    assert spectrum["extra"] == {"stated_ms_level": "Centroid", "charge": "1"}


def test_mzspeclib_has_the_standards_terms(store, write):
    text = record(peaks=[(41, '5 "y1/0.1"'), (43, 9)], Adduct="[M-H]-", RT=2, CE="35 eV")
    store.import_library(write(text), "lib", curate=False)
    assert exported(store, "mzspeclib") == [
        "<mzSpecLib>",
        "MS:1003186|library format version=1.0",
        "MS:1003188|library name=lib",
        "<Spectrum=1>",
        "MS:1003061|library spectrum name=A",
        "MS:1000465|scan polarity=MS:1000129|negative scan",
        "[1]MS:1000045|collision energy=35",
        "[1]UO:0000000|unit=UO:0000266|electronvolt",
        "[2]MS:1000894|retention time=2",
        "[2]UO:0000000|unit=UO:0000031|minute",
        "MS:1003059|number of peaks=2",
        "<Analyte=1>",
        "MS:1002813|adduct ion formula=[M-H]-",
        "MS:1000041|charge state=-1",
        "<Peaks>",
        "41\t5\ty1/0.1",
        "43\t9\t?",
        "",
    ]
