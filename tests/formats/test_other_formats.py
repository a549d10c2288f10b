import base64
import socket
import zlib

import numpy as np
import pytest

import speclib
from tests.helpers import read_with_warnings, rows_of

MGF = """# exported
BEGIN IONS
NAME=Caffeine M+H
PEPMASS=195.09 1200 2+
CHARGE=1-
RTINSECONDS=90
138.07 999 1+

110.07 200
END IONS
BEGIN IONS
FEATURE_ID=17
CHARGE=1-
50,5 1,5
END IONS
begin ions
50 1
end ions
"""
MASSBANK = """ACCESSION: SIM-1
RECORD_TITLE: Water; simulated
CH$NAME: Water
CH$NAME: Oxidane
CH$LINK: CAS 7732-18-5
AC$MASS_SPECTROMETRY: MS_TYPE MS2
MS$FOCUSED_ION: PRECURSOR_M/Z 19.018
PK$ANNOTATION: m/z formula count
  17.0 HO+ 1
  18.0 2 3
PK$NUM_PEAK: 2
PK$PEAK: m/z int. rel.int.
  17.0 2100.5 210
  18.0 9990 999
//
"""
JCAMP = """##TITLE= Water $$ simulated
##JCAMP-DX=5.00
##DATA TYPE=MASS SPECTRUM
##ORIGIN=First line
second line
##MOLFORM=H2 O
##YFACTOR=0.5
##NPOINTS=3
##PEAK TABLE=(XY..XY)
16,10 17,420
18,1998
##END=
"""


def picked(spectrum, *names):
    return tuple(spectrum[name] for name in names)


def test_mgf(write):
    first, second, third = rows_of(speclib.read_spectra(write(MGF, "named.wrongly")))
    assert picked(first, "name", "adduct", "precursor_mz", "retention_time", "mz") == (
        *("Caffeine M+H", "M+H", 195.09, 1.5),
        [110.07, 138.07],
    )
    assert first["extra"] == {"stated_charge": "1-", "precursor_intensity": "1200", "charge": "2+"}
    assert picked(second, "name", "ion_mode", "mz", "intensity") == (
        "17",
        "negative",
        [50.5],
        [1.5],
    )
    assert third["name"] == "3"


def test_massbank_record(write):
    deprecated = MASSBANK.replace("RECORD_TITLE", "DEPRECATED: 2020 wrong\nRECORD_TITLE")
    [spectrum], [warning] = read_with_warnings(write(MASSBANK + deprecated))
    assert picked(spectrum, "name", "synonyms", "cas", "ms_level", "precursor_mz", "accession") == (
        *("Water", ["Oxidane"], "7732-18-5", 2, 19.018, "SIM-1"),
    )
    assert picked(spectrum, "mz", "intensity", "annotation") == ([17, 18], [2100.5, 9990], None)
    assert spectrum["extra"]["peak_annotation"].endswith("17.0 HO+ 1\n18.0 2 3")
    assert ":16: refused 'Water': MassBank has deprecated it" in warning


def test_jcamp(write):
    infrared = JCAMP.replace("MASS SPECTRUM", "INFRARED SPECTRUM")
    [spectrum], [warning] = read_with_warnings(write(JCAMP + infrared))
    assert picked(spectrum, "name", "mz", "intensity") == ("Water", [16, 17, 18], [5, 210, 999])
    assert spectrum["extra"]["origin"] == "First line second line"
    assert "its data type is 'INFRARED SPECTRUM'" in warning


@pytest.mark.parametrize("text", [MGF, JCAMP, MASSBANK], ids=["mgf", "jcamp", "massbank"])
def test_a_cut_off_record_is_refused(write, text):
    cut = "\n".join(text.splitlines()[: -1 if text is MGF else -2]) + "\n"
    spectra, [warning] = read_with_warnings(write(text + cut))
    assert len(spectra) == 2 * len(speclib.read_spectra(write(text))) - 1
    assert "cut off" in warning


@pytest.mark.parametrize(
    "text",
    [
        "41.5 10\n43 999",
        "m/z,intensity\n41.5,10\n43,999\n",
        "Scan 12\n\nm/z;int\n41,5;10\n43;999\n;\n",
        '"mz","intensity"\n"41.5","10"\n"43","999"\n',
        '"41,5",10\n43,999\n'.replace("43,999", '"43,0",999'),
        "No,Abundance,Mass\n1,10,41.5\n2,999,43\n",
        "41,5 10\n43 999",
        "41.5, 10\n43, 999",
        "41.5:10 43:999",
        "41.5 10; 43 999;",
        "41.5 10 43 999",
        "41.5\t10\t1.0\n43\t999\t100\n",
    ],
)
def test_a_bare_peak_list_is_one_query(write, text):
    [spectrum] = rows_of(speclib.read_spectra(write(text, "peak 7.csv")))
    assert picked(spectrum, "name", "mz", "intensity") == ("peak 7", [41.5, 43], [10, 999])


@pytest.mark.parametrize(
    "text",
    [
        "41,5;1.200,5\n43;15.000",
        "41,5\t1 200,5\n43\t15 000",
        '41.5,"1,200.5"\n43,"15,000"',
        "41.5 1200.5\n43 1.5e4",
    ],
)
def test_grouped_thousands_are_read_by_the_files_own_decimal_mark(write, text):
    assert speclib.read_spectra(write(text))["intensity"].to_pylist() == [[1200.5, 15_000]]


@pytest.mark.parametrize(
    "text", ["mz,int\nn/a,10\n43,999", "40 1\n41\t15,000", "40 1\n41 1,2,3", "40,1\n#N/A,5"]
)
def test_a_doubtful_row_of_a_peak_list_is_named(write, text):
    with pytest.raises(speclib.SpeclibError, match="unreadable peak on line 2"):
        speclib.read_spectra(write(text))


def parameter(accession, name, value="", unit=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}" {unit}/>'


def scan(number, level, mode):
    arrays = "".join(
        f"<binaryDataArray>{parameter(1000523, '64-bit float')}"
        f"{parameter(1000574, 'zlib compression')}{parameter(accession, name)}"
        f"<binary>{base64.b64encode(zlib.compress(np.array(values).tobytes())).decode()}</binary>"
        "</binaryDataArray>"
        for accession, name, values in (
            (1000514, "m/z array", [110.0713, 138.0662]),
            (1000515, "intensity array", [20.5, 100.0]),
        )
    )
    seconds = 'unitCvRef="UO" unitAccession="UO:0000010" unitName="second"'
    return f"""<spectrum index="{number}" id="scan={number}" defaultArrayLength="2">
        {parameter(1000511, "ms level", level)}{parameter(1000127, mode + " spectrum")}
        {parameter(1000129, "negative scan")}{parameter(9999999, "a newer term", 1)}
        <scanList><scan>{parameter(1000016, "scan start time", 90, seconds)}</scan></scanList>
        <precursorList><precursor><selectedIonList><selectedIon>
        {parameter(1000744, "selected ion m/z", 195.0877)}
        </selectedIon></selectedIonList></precursor></precursorList>
        <binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"""


MZML = f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run><spectrumList>
{scan(1, 1, "centroid")}{scan(2, 2, "centroid")}{scan(3, 2, "profile")}
</spectrumList></run></mzML>"""


def test_mzml_gives_its_centroided_msms_scans_without_the_network(write, monkeypatch):
    lookups = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: lookups.append(address) or [])
    [spectrum], warned = read_with_warnings(write(MZML))
    assert picked(spectrum, "name", "precursor_mz", "ion_mode", "retention_time", "ms_level") == (
        *("scan=2", 195.0877, "negative", 1.5, 2),
    )
    assert picked(spectrum, "mz", "intensity") == ([110.0713, 138.0662], [20.5, 100])
    assert "1 MS/MS scan in profile mode" in warned[0]
    assert lookups == []
    with pytest.raises(speclib.SpeclibError, match=r"run\.mzML:24: the file is cut off"):
        speclib.read_spectra(write(MZML[:-300], "run.mzML"))


@pytest.mark.parametrize("text", [MZML, "41 10\n43 999\n"], ids=["mzml", "peaks"])
def test_files_that_name_no_compound_are_no_library(store, write, text):
    with pytest.raises(speclib.SpeclibError, match="can only be searched with"):
        store.import_library(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "#\tm/z\tI\n1\t41.5\t10\n2\t43\t999",
        "# m/z I\n41.5 10\n43 999",
        '"mz" "intensity"\n"1" 41.5 10\n"2" 43 999',
        "No.,Peak m/z,Peak height\n1,41.5,10\n2,43,999",
        "Point,X,Y\n1,41.5,10\n2,43,999",
        "Peak mass   Peak area\n41.5 10\n43 999",
        "41.5 10 | 43 999",
        "41.5 10 ; 43 999",
    ],
)
def test_row_numbers_and_headers_of_other_programs_are_not_peaks(write, text):
    [spectrum] = rows_of(speclib.read_spectra(write(text, "peaks.txt")))
    assert picked(spectrum, "mz", "intensity") == ([41.5, 43], [10, 999])


def test_unnamed_row_numbers_are_never_read_as_masses(write):
    with pytest.raises(speclib.SpeclibError, match="counts the rows"):
        speclib.read_spectra(write("1\t41\t10\n2\t43\t999\n3\t44\t5"))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [("41 10\n43 999\n\n39 5\n50 99", "starts again on line 4"), ("41,10 43,99", "decimal marks")],
)
def test_a_doubtful_peak_list_gets_a_warning(write, text, doubt):
    with pytest.warns(speclib.SpeclibWarning, match=doubt):
        speclib.read_spectra(write(text))


def ions(*lines):
    return "\n".join(["BEGIN IONS", *lines, "50 1", "END IONS", ""])


@pytest.mark.parametrize(
    ("ion", "adduct"), [("[M-H]-", "[M-H]-"), ("[M+?]-", None), ("negative", None), ("1-", None)]
)
def test_mgf_ion_outranks_the_charge(write, ion, adduct):
    text = ions("CHARGE=1+", f"ION={ion}", "Num Peaks: 1")
    [spectrum] = rows_of(speclib.read_spectra(write(text)))
    assert picked(spectrum, "adduct", "ion_mode") == (adduct, "negative")


def test_mgf_header_holds_for_records_that_say_nothing_else(write):
    text = "TITLE=run 4\nDB=SwissProt\nCHARGE=1-\n" + ions() + ions("CHARGE=2+")
    text += ions("PEPMASS=99 5 1+") + "IONMODE=negative\n" + ions() + ions("ION=[M+H]+")
    spectra = rows_of(speclib.read_spectra(write(text)))
    assert [each["ion_mode"][:3] for each in spectra] == ["neg", "pos", "pos", "neg", "pos"]
    assert picked(spectra[0], "name", "accession") == ("1", None)
    assert spectra[0]["extra"] == {"file title": "run 4", "file db": "SwissProt", "charge": "1-"}
    assert spectra[3]["extra"] == {}


def test_the_fields_of_a_damaged_mgf_record_are_no_header(write):
    text = ions() + ions("PEPMASS=99").removeprefix("BEGIN IONS\n") + ions()
    spectra, warned = read_with_warnings(write(text))
    assert [each["precursor_mz"] for each in spectra] == [None, None]
    assert any("skipped: 'PEPMASS=99'" in each for each in warned)


@pytest.mark.parametrize(
    ("title", "lines", "name", "synonyms"),
    [
        ("Library Entry 1", "##NAMES=X1\n##CAS NAME=Oxidane", "Oxidane", ["X1"]),
        ("Library Entry 1", "##NAMES=Ice\nSteam\n##CAS NAME=?", "Ice", ["Steam"]),
        ("Water", "##CAS NAME=Oxidane", "Oxidane", ["Water"]),
        ("Water", "##NAMES=Ice\nSteam", "Water", ["Ice", "Steam"]),
    ],
)
def test_jcamp_names(write, title, lines, name, synonyms):
    text = JCAMP.replace("Water", title).replace("##MOLFORM", f"{lines}\n##MOLFORM")
    [spectrum] = rows_of(speclib.read_spectra(write(text)))
    assert picked(spectrum, "name", "synonyms") == (name, synonyms)
    assert spectrum["extra"].get("title", name) == title


def test_a_jcamp_record_with_all_its_peaks_needs_no_end(write):
    endless = JCAMP.removesuffix("##END=\n")
    assert speclib.read_spectra(write(endless * 2)) == speclib.read_spectra(write(JCAMP * 2))
    spectra, [warning] = read_with_warnings(write(endless.replace("18,1998\n", "") + endless))
    assert len(spectra) == 1
    assert "cut off after 2 of 3 peaks" in warning
    spectra, warned = read_with_warnings(write(endless.replace("##NPOINTS=3\n", "") * 2))
    assert len(spectra) == 1
    assert ["cut off before ##END=" in warned[0], "no ##NPOINTS=" in warned[1]] == [True, True]


NTUPLES = """##TITLE=x
##JCAMP-DX=5.00
##NTUPLES=MASS SPECTRUM
##SYMBOL=T, X, Y
##UNITS=SECONDS, M/Z, RELATIVE ABUNDANCE
##FACTOR=1, 0.1, 0.01
##PAGE=T=90
##NPOINTS=2
##DATA TABLE=(XY..XY), PEAKS
433, 9999; 920, 6100
##PAGE=T=120
##NPOINTS=1
##DATA TABLE=(XY..XY), PEAKS
770, 100
##END NTUPLES=MASS SPECTRUM
##END=
"""


def test_each_page_of_ntuples_is_scaled_by_its_variables_factors(write):
    spectra = rows_of(speclib.read_spectra(write(NTUPLES)))
    assert [picked(each, "name", "retention_time", "mz", "intensity") for each in spectra] == [
        ("x, T=90", 1.5, [43.3, 92], [99.99, 61]),
        ("x, T=120", 2, [77], [1]),
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (NTUPLES.replace("XY..XY", "TY..TY"), "a chromatogram"),
        (JCAMP.replace("##NPOINTS", "##XUNITS=MINUTES\n##NPOINTS"), "a chromatogram"),
        (JCAMP.replace("=MASS", "=CONTINUOUS MASS"), "a profile; centroid"),
    ],
    ids=range(3),
)
def test_a_jcamp_table_that_is_no_list_of_peaks_is_refused(write, text, reason):
    with pytest.raises(speclib.SpeclibError, match=reason):
        speclib.read_spectra(write(text))
