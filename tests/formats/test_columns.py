import pytest

import speclib
from tests.helpers import record, rows_of


@pytest.fixture
def read(write):
    def read(*lines, **options):
        text = "\n".join(["Name: a", *lines, "Num Peaks: 1", "41 1"])
        return rows_of(speclib.read_spectra(write(text), **options))[0]

    return read


@pytest.mark.parametrize(
    ("line", "column", "value"),
    [
        ("PRECURSOR_M/Z: 426.1/344.1", "precursor_mz", 426.1),
        ("PrecursorMZ: 310.15,207.10", "precursor_mz", 310.15),
        ("PrecursorMZ: 310.150,207.100", "precursor_mz", 310.15),
        ("PrecursorMZ: 310,207.10", "precursor_mz", 310),
        ("PrecursorMZ: 310.15 -> 207.10", "precursor_mz", 310.15),
        ("PrecursorMZ: 207.10 <- 310.15", "precursor_mz", 310.15),
        ("PrecursorMZ: [310.15, 207.1]", "precursor_mz", 310.15),
        ("PrecursorMZ: 310,15; 207,10", "precursor_mz", 310.15),
        ("PrecursorMZ: 266,234,192", "precursor_mz", 266),
        ("PrecursorMZ: 310,15,207,10", "precursor_mz", None),
        ("PrecursorMZ: 310,207", "precursor_mz", 310.207),
        ("PrecursorMZ: 1,175.25", "precursor_mz", 1175.25),
        ("PrecursorMZ: 207.1\nMSn_precursor_mzs: [310.15, 207.1]", "precursor_mz", 310.15),
        ("PrecursorMZ: 310.15\nMSn_precursor_mzs: [310.16]", "precursor_mz", 310.15),
        ("PrecursorMZ: 0", "precursor_mz", None),
        ("MS:1000744|Selected Ion m/z = 138.09", "precursor_mz", 138.09),
        ("MW: 175,258", "mw", 175.258),
        ("MW: 1,175.25", "mw", 1175.25),
        ("RetentionTime: 93.6 sec", "retention_time", 1.56),
        ("RTINSECONDS: 90", "retention_time", 1.5),
        ("RT: 2.5 min", "retention_time", 2.5),
        ("Comment: RetentionTimeInSeconds=192", "retention_time", 3.2),
        ("RetentionTimeMins: 3.2", "retention_time", 3.2),
        ("RT (s): 192", "retention_time", 3.2),
        ("Ret. time [min]: 3.2", "retention_time", 3.2),
        ("rt_sec: 192", "retention_time", 3.2),
        ("RT: PT3M12S", "retention_time", 3.2),
        ("RT: 0:03:12", "retention_time", 3.2),
        ("RT: 3 min 12 s", "retention_time", 3.2),
        ("RT: 192000 ms", "retention_time", 3.2),
        ("RT: 0.5 h", "retention_time", 30),
        ("RT: 3:12", "retention_time", None),
        ("RetentionTimes: 3", "retention_time", None),
        ("RETENTIONTIME: CCS:", "retention_time", None),
        ("iRT: 5", "retention_time", None),
        ("RI: StdPolar=1040/9/12 StdNP=700 SemiStdNP=765/6/30", "retention_index", 765),
        ("RI: p=1040/9/12 n=700/1/1", "retention_index", 700),
        ("RI: StdPolar=1040/9/12", "retention_index", None),
        ("Synon: RI: 986,12", "retention_index", 986.12),
        ("Synon: $:03[M+H]+", "adduct", "[M+H]+"),
        ("Synon: METB CAS: 298-12-4", "cas", None),
        ("CASNO: 007732185", "cas", "7732-18-5"),
        ("CAS#: 7732-18-6", "cas", None),
        ("Polarity: ESI-", "ion_mode", "negative"),
        ("MS:1000130|Positive scan", "ion_mode", "positive"),
        ("Adduct: M-H", "ion_mode", "negative"),
        ("Ionization: EI+", "ion_mode", "positive"),
        ("Charge: -1-", "ion_mode", "negative"),
        ("Charge: 2- and 3-", "ion_mode", "negative"),
        ("Charge: 1+, 1-", "ion_mode", None),
        ("Charge: 1+\nAdduct: [M+CH3COO]-/[M-CH3]-", "ion_mode", "negative"),
        ("Charge: 1+\nAdduct: odd\nComment: adduct=[M-H]-", "ion_mode", "negative"),
        ("Adduct: M+Fe-H", "ion_mode", None),
        ("Charge: 1", "ion_mode", None),
        ("Spectrum_type: MS2 Centroid", "ms_level", 2),
        ("Spectrum_type: in-source", "ms_level", 1),
        ("Spectrum_type: Centroid", "ms_level", None),
        ("Formula: Na", "formula", "Na"),
        ("Formula: NA", "formula", None),
        ('InChI: "1S/CH4/h1H4"', "inchi", "InChI=1S/CH4/h1H4"),
        ('Comments: "computed SMILES=CC" "x" "SMILES=C=O"', "smiles", "C=O"),
        ('Comment: a="RI=1" RI=2|b=3; RI=4', "retention_index", 2),
        ("Comment: Name=b", "name", "a"),
    ],
)
def test_a_field_fills_its_column(read, line, column, value):
    assert read(line)[column] == value


def test_fields_win_over_tags_and_tags_over_comments(read):
    lines = ["Comments: Parent=1", "Synon: $:042", "Parent: 3", "PrecursorMZ: 4"]
    assert [read(*lines[:count])["precursor_mz"] for count in range(1, 5)] == [1, 2, 3, 4]
    assert read("PrecursorMZ: none", lines[0])["precursor_mz"] == 1
    assert read(lines[0], parse_comments=False)["precursor_mz"] is None


def test_nothing_is_lost(read):
    spectrum = read(
        "CAS#: scan 5;  NIST#: 7302",
        *("Synon: b, c", "Synon: a", "Synon: d", "Synon: b, c", "Synon: $:00in-source"),
        *("Note: one", "NOTE: two", "MW: 1", "MW: 2", "Title: t", 'Comments: "pubchem cid=9"'),
    )
    assert spectrum["synonyms"] == ["b, c", "d"]
    assert spectrum["extra"] == {
        "nist#": "7302",
        "nist_tag": "$:00in-source",
        "note": "one\ntwo",
        "comments": '"pubchem cid=9"',
        "pubchem cid": "9",
        "stated_cas": "scan 5",
        "stated_mw": "2",
        "title": "t",
    }


def test_the_unit_of_bare_retention_times(read):
    times = [read(line, rt_unit="s")["retention_time"] for line in ("RT: 90", "RT: 90 min")]
    assert times == [1.5, 90]


def test_a_key_with_a_unit_overrides_the_option(read):
    assert read("RT_min: 90", rt_unit="s")["retention_time"] == 90


def test_a_comma_that_may_part_two_stages_fills_no_precursor(read):
    with pytest.warns(speclib.SpeclibWarning, match="'310,207' may be one m/z or two"):
        spectrum = read("Spectrum_type: MS3", "PrecursorMZ: 310,207")
    assert (spectrum["precursor_mz"], spectrum["extra"]["stated_precursor_mz"]) == (None, "310,207")
    assert read("Spectrum_type: MS3", "PrecursorMZ: 310,15")["precursor_mz"] == 310.15


def test_a_mode_that_contradicts_the_adduct_is_kept_with_a_warning(read):
    with pytest.warns(speclib.SpeclibWarning, match="ion mode is negative, but the adduct"):
        assert read("Ion_mode: N", "Adduct: [M+H]+")["ion_mode"] == "negative"


def test_queries_get_no_precursor_that_they_did_not_state(write):
    spectra = speclib.read_spectra(write(record(SMILES="CCO", Formula="C2H6O", Adduct="[M+H]+")))
    assert spectra["precursor_mz"].null_count == 1
