import random

import pytest

import speclib
from speclib.files.sources import find_sources
from speclib.files.text import TextLines
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.reader import read_batches
from speclib.formats.readers.msp import MixedBlock, read_msp
from tests.helpers import read_with_warnings, record, rows_of

GOOD = record("good")


@pytest.mark.parametrize(
    "peaks",
    [
        "41 10.5\n43 999",
        "43\t999\n41\t10.5",
        "41 10.5; 43 999;",
        "(41,10.5),(43,999)",
        "[41:10.5]{43 999}",
        "( 41  10.5) ( 43  999)",
        "041 1.05e1\n+43. 9.99E+2",
        "41\xa010.5\n\n# remark\n43 999",
        "41,0 10,5\n43 999",
        "41,10.5\n43,999",
    ],
)
def test_spellings_of_peaks(write, peaks):
    [spectrum] = rows_of(speclib.read_spectra(write(f"Name: a\nNum Peaks: 2\n{peaks}\n")))
    assert (spectrum["mz"], spectrum["intensity"]) == ([41, 43], [10.5, 999])
    assert spectrum["annotation"] is None


def test_numbers_are_the_very_doubles_that_were_written(write):
    draw = random.Random(0)
    peaks = sorted((draw.uniform(0, 2000), 10 ** draw.uniform(-30, 30)) for _ in range(3000))
    [spectrum] = rows_of(speclib.read_spectra(write(record(peaks=peaks))))
    assert list(zip(spectrum["mz"], spectrum["intensity"], strict=True)) == peaks


def test_annotations_follow_their_peaks(write):
    text = 'Name: a\nNum Peaks: 4\n60 4 y1 2/2\n41 1 "b2; 3 4"\n50 3\n43 2 0.5 7\n'
    [spectrum] = rows_of(speclib.read_spectra(write(text)))
    assert spectrum["annotation"] == ["b2; 3 4", "0.5 7", None, "y1 2/2"]
    assert spectrum["intensity"] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("Name: bad\nNum Peaks: 2\n41 1\n\n43 lost\n\n", "unreadable peak on line 10, '43 lost'"),
        ("Name: bad\nNum Peaks: 2\n41 1\nlost\n43 1\n\n", "unreadable peak on line 9"),
        ("Name: bad\nNum Peaks: 1\n41 nan\n\n", "unreadable peak on line 8"),
        ("Name: bad\nNum Peaks: 1\n41.5 1,234.5\n\n", "the comma .* is ambiguous"),
        ("Name: bad\nNum Peaks: 1\n41,5 1234.5\n\n", "the comma .* is ambiguous"),
        ("Name: bad\nNum Peaks: 0\n\n", "no peaks"),
        (record("bad", [(41, 0)]), "intensities are zero"),
        (record("bad", [(41, -1)]), "negative"),
        (record("bad", [(41, "1e999")]), "not finite"),
        (record(""), "no name"),
    ],
)
def test_a_bad_record_is_refused_alone(write, bad, reason):
    with pytest.warns(speclib.SpeclibWarning, match=rf"lib\.msp:6: refused.*{reason}"):
        spectra = speclib.read_spectra(write(GOOD + bad + GOOD, "lib.msp"))
    assert spectra["name"].to_pylist() == ["good", "good"]


def test_listed_peaks_win_unless_the_file_is_cut_off(write):
    stale = "Name: stale\nNum Peaks: 3\n41 1\n43 2\n"
    spectra, warned = read_with_warnings(write(stale + "Name: no count\n41 1\n\n" + stale))
    assert [(each["name"], each["num_peaks"]) for each in spectra] == [
        ("stale", 2),
        ("no count", 1),
    ]
    assert len(warned) == 3
    assert ":8: refused 'stale': the file is cut off after 2 of 3 peaks" in warned[0]


def test_a_comma_that_may_group_thousands_is_pointed_out(write):
    _, warned = read_with_warnings(write("Name: a\nNum Peaks: 2\n41 1,250\n43 999\n"))
    assert "'41 1,250' was read as a decimal point" in warned[0]


@pytest.mark.parametrize("title", ["My library\n", "Library: mine\n\n", "2024 standards\n\n"])
def test_a_title_is_skipped_with_a_warning(write, title):
    spectra, warned = read_with_warnings(write(title + GOOD))
    assert spectra == rows_of(speclib.read_spectra(write(GOOD)))
    assert "text outside any record" in warned[0]


def test_where_records_start(write):
    text = "MW: 1\nName: a\nNum Peaks: 1\nSMILES: C\n41 1\nMW: 2\nName: b\nNum Peaks: 1\n41 1"
    spectra = rows_of(speclib.read_spectra(write(text)))
    found = [(each["name"], each["mw"], each["smiles"]) for each in spectra]
    assert found == [("a", 1, "C"), ("b", 2, None)]


PLAIN_LINES = [
    *("Synon: x", "Synon: y", "Synon: NA", "Synon: n1", "MW: 12", "MW: NA", "RI: 9,5", "RT: 3"),
    *("RT: 30 s", "Formula: Na", "Formula: NA", "CAS#: 7732185", "Instrument: é", "Empty:"),
    *("Ion_mode: P", "Ion_mode: N", "Adduct: M+H", "Adduct: none", "Comments: text", "DB#: 7"),
    *("InChI: 1S/CH4/h1H4", "Spectrum_type: MS2", "CE: unknown", "  Padded :\xa0x ", "ID: 8"),
    *("PrecursorMZ: 310,207", "Spectrum_type: MS3", "Adduct: [M+?]-", "RT (s): 90"),
    *("RetentionTime: 3\nRT: 3", "RetentionTime: 3\nRT: 4"),
    *('original_values: {"cas": "1", "mw": "a\\nb"}', "original_values: [1]", "stated_mw: 5"),
    "Splash: splash10-0udi-0900000000-f5bf6f6a4a1520a35d4f",
]
ODD_LINES = [
    *(
        "",
        "#",
        "//",
        ",,",
        "text",
        "2D: x",
        "Name: again",
        "Name:",
        "Charge: 1-",
        "Ionization: EI+",
    ),
    *("CAS#: 1; NIST#: 2", "Comments: MW=3 a=b", "Synon: $:0499", "Synon: RI: 5", "MW: 1/2"),
    *("Splash: x", "MS:1000130|Positive scan", "Adduct = M-H", "CH$NAME: c", "PK$ANNOTATION: x"),
    *("41", "41 -1", "4,5 6,5", "41 1 x", '42 2 "q"', "(1 2) (3 4)", "41\xa05", "41 5 a\xa0b"),
    *('original_values: {"mw": "x"}', "MSn_precursor_mzs: [310.1]", "PrecursorMZ: 310.1,207"),
    *("Num Peaks: 9", "Num Peaks: x", "Title: t", "compound_name: c", "1x 2", ".5 1"),
]


def mixed_records(seed):
    draw, lines = random.Random(seed), []
    for number in range(400):
        peaks = [f"{draw.randint(1, 99)} {draw.randint(0, 9)}" for _ in range(draw.randint(1, 4))]
        header = [f"Name: n{number % 3}", *draw.sample(PLAIN_LINES, draw.randint(0, 4))]
        if draw.random() < 0.2:
            draw.shuffle(header)
        own = [*header, f"Num Peaks: {len(peaks)}", *peaks, *[""] * draw.choice([0, 1, 1, 2])]
        while draw.random() < 0.3:
            own[(at := draw.randrange(len(own))) : at + draw.randint(0, 1)] = [
                draw.choice(ODD_LINES)
            ]
        lines += own
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_path_equals_the_general_reader(write, monkeypatch, seed):
    path = write(mixed_records(seed))
    options = ReadOptions(parse_comments=seed % 3 > 0, rt_unit="s" if seed % 2 else "min")

    def everything():
        spectra, notes = [], []
        with find_sources(path) as sources:
            for batch in read_batches(sources, options, threads=2):
                notes += batch.numbered_notes(len(spectra))
                fallbacks = [batch.fallbacks.get(row) for row in range(len(batch.lines))]
                spectra += zip(batch.spectra.to_pylist(), batch.lines, fallbacks, strict=True)
        return spectra, notes

    expected = everything()
    monkeypatch.setattr("speclib.formats.readers.msp.FAST_PATH_CHARACTERS", 0)
    monkeypatch.setattr("speclib.files.text.BLOCK_BYTES", [300, 5000, 99_999][seed % 3])
    for found, wanted in zip(everything(), expected, strict=True):
        for one, other in zip(found, wanted, strict=True):
            assert one == other
    with path.open("rb") as file:
        blocks = list(read_msp(TextLines(file, "f"), "f", options, 1))
    assert sum(len(each.plain.spectra) for each in blocks if isinstance(each, MixedBlock)) > 50
