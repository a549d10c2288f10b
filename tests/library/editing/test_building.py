"""Library entries from runs of standards, and libraries from libraries. The runs are simulated."""

import numpy as np
import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.chemistry.formula import ELECTRON_MASS, monoisotopic_mass
from speclib.chemistry.fragments import are_explained
from tests.helpers import msp_of, reference, rows_of

CAFFEINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"
SULFAMETHAZINE = "Cc1cc(C)nc(NS(=O)(=O)c2ccc(N)cc2)n1"
OF_CAFFEINE = {110.0713: 250, 138.0662: 1000, 195.0877: 400}
OF_THEOPHYLLINE, OF_THEOBROMINE = {96.0556: 200, 124.0505: 1000}, {110.0713: 300, 138.0662: 1000}


def scan(precursor, minutes, peaks, energy=20, scale=1):
    lines = [f"{mz} {scale * height}" for mz, height in peaks.items()]
    head = f"TITLE=scan at {minutes}\nPEPMASS={precursor}\nCHARGE=1+\nRTINSECONDS={60 * minutes}"
    return "\n".join(["BEGIN IONS", head, f"COLLISION_ENERGY={energy}", *lines, "END IONS\n"])


@pytest.fixture
def run(write):
    scans = [
        scan(195.0881, 5.0, OF_CAFFEINE | {83.0604: 30}),
        scan(195.0874, 5.05, OF_CAFFEINE | {150.6: 90, 300.1: 50}, scale=2),
        scan(195.0879, 5.1, OF_CAFFEINE),
        scan(195.0877, 5.07, {42.0338: 500, 110.0713: 1000}, energy=40),
        # Another ion of nearly that mass.
        scan(195.0870, 9.0, {120.512: 1000, 150.734: 600}, scale=9),
        scan(181.0720, 3.0, OF_THEOBROMINE),
        scan(181.0721, 4.0, OF_THEOPHYLLINE),
    ]
    return write("".join(scans), "runs/mix 1.mgf")


def outcomes(report):
    return [(row["name"], row["outcome"]) for row in report.to_pylist()]


def test_one_denoised_spectrum_for_each_energy(store, run, write):
    table = write(f"Compound,Structure,Vendor\nCaffeine,{CAFFEINE},Acme\nEthanol,CCO,\n", "c.csv")
    report = store.add_spectra("lab", run, compounds=table)
    assert outcomes(report) == [("Caffeine", "added")] * 2 + [("Ethanol", "not found")]
    low, high = rows_of(store.sql("FROM spectra ORDER BY spectrum_no"))
    assert (low["mz"], low["intensity"]) == (list(OF_CAFFEINE), list(OF_CAFFEINE.values()))
    assert (low["collision_energy"], high["collision_energy"]) == ("20", "40")
    assert (low["adduct"], low["retention_time"], low["kind"]) == ("[M+H]+", 5.05, "msms")
    assert low["extra"]["source_scans"] == "scan at 5.0, scan at 5.05, scan at 5.1"
    assert low["extra"]["source_file"].endswith("mix 1.mgf") and low["extra"]["vendor"] == "Acme"


def test_isomers_need_their_retention_times(store, run, write):
    def add(text):
        return store.add_spectra("lab", run, compounds=write(text, "c.csv"))

    alone = add("name,formula\nTheobromine,C7H8N4O2")
    assert outcomes(alone) == [("Theobromine", "ambiguous")] and "3.00 and 4.00 min" in str(alone)
    close = add("name,formula,rt\nA,C7H8N4O2,3.1\nB,C7H8N4O2,2.9\nC,C7H8N4O2,7")
    assert outcomes(close) == [("A", "ambiguous"), ("B", "ambiguous"), ("C", "not found")]
    assert not store.path.exists()
    apart = add("name;formula;RT (min);file;adduct\nA;C7H8N4O2;3,1;MIX 1.raw;M+H\nB;C7H8N4O2;3,9;;")
    assert outcomes(apart) == [("A", "added"), ("B", "added")]
    assert store.sql("FROM spectra")["mz"].to_pylist() == [
        list(OF_THEOBROMINE),
        list(OF_THEOPHYLLINE),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,smiles\nA,CC\nB,", r"c.csv:3: 'B' has no SMILES, InChI or formula"),
        ("name,smiles\nA,C(", r"c.csv:2: 'C\(' is not a valid smiles"),
        ("name,smiles,formula\nA,CC,C3H8", "c.csv:2: The structure has the formula C2H6"),
        ("name,smiles,adduct\nA,CC,lots", "c.csv:2: 'lots' is no adduct"),
        ("name,smiles,file\nA,CC,mix2", "c.csv:2: 'mix2' is not among the runs given"),
    ],
)
def test_a_wrong_table_of_compounds(store, run, write, text, message):
    with pytest.raises(SpeclibError, match=message):
        store.add_spectra("lab", run, compounds=write(text, "c.csv"))


def test_explained_peaks_are_those_of_a_part_of_the_ion():
    parts = [
        monoisotopic_mass({"C": c, "H": h, "N": n, "O": o}) - ELECTRON_MASS
        for c in range(5) for n in range(3) for o in range(2)
        for h in range(min(2 * (c + n + o) + 3, 9) + 1)
    ]  # fmt: skip
    mz = np.random.default_rng(0).integers(10, 110, 500) + np.linspace(-0.03, 0.09, 500)
    expected = np.abs(mz[:, None] - parts).min(axis=1) <= 0.005
    found = are_explained(mz, {"C": 4, "H": 7, "N": 2, "O": 1}, 1, np.full(500, 0.005))
    assert found.tolist() == expected.tolist() and 20 < found.sum() < 480


def test_a_real_standard_finds_itself_in_massbank(store, massbank, write):
    table = write(f"name,smiles\nSulfamethazine,{SULFAMETHAZINE}\n", "c.csv")
    runs = [
        reference("formats", f"sulfamethazine_{mode}.mzXML.gz") for mode in ("negative", "positive")
    ]
    negative, positive = (
        store.add_spectra("lab", run, compounds=table).to_pylist() for run in runs
    )
    assert (
        negative[0]["outcome"] == "not found"
        and "[M-H]- (277.0765): no scan" in negative[0]["detail"]
    )
    [number] = [row["spectrum_no"] for row in positive if row["adduct"] == "[M+H]+"]
    [hit] = massbank[0].search(store.spectrum("lab", number), hits=1).to_pylist()
    assert hit["inchikey"].startswith("ASWVTGNCAZCNNR") and hit["score"] >= 0.9


def test_derive_copies_what_meets_a_condition(sample_store):
    report = sample_store.derive("light", ["msms", "ei"], where="exact_mass < 185", comment="Small")
    columns = "SELECT name, kind, mz, splash FROM spectra WHERE"
    expected = sample_store.sql(
        f"{columns} library != 'light' AND exact_mass < 185 ORDER BY library DESC, spectrum_no"
    )
    assert sample_store.sql(f"{columns} library = 'light' ORDER BY spectrum_no") == expected
    assert report.stored == len(expected) and report.kinds["msms"] and report.kinds["ei"]
    assert rows_of(sample_store.spectrum("light", 1))[0]["extra"]["derived_from"].startswith(
        "msms:1:"
    )
    for arguments, message in (
        (["light", "ei"], "exists already"),
        (["new", []], "Name the libraries"),
    ):
        with pytest.raises(SpeclibError, match=message):
            sample_store.derive(*arguments)


def test_replicates_become_one_spectrum_that_names_them(store, write):
    def spectrum(peaks, **fields):
        ion = {"smiles": CAFFEINE, "adduct": "[M+H]+", "ms_level": 2, "collision_energy": "20 eV"}
        return ion | {"mz": list(peaks), "intensity": list(peaks.values())} | fields

    library = [
        spectrum({110.071: 20, 138.066: 100}, license="CC BY"),
        spectrum({110.073: 400, 138.068: 1000, 150.0: 30}, license="CC0", collision_energy="20eV"),
        spectrum({110.072: 3, 138.067: 10}),
        spectrum({55.055: 10, 77.039: 10}),
        spectrum(OF_CAFFEINE, collision_energy="40 eV"),
        spectrum(OF_CAFFEINE, adduct="[M+Na]+"),
    ]
    store.import_library(write(msp_of(library)), "lab")
    with pytest.warns(SpeclibWarning, match="For 1 consensus spectrum, replicates that are unlike"):
        assert store.derive("merged", "lab", merge_replicates=True).stored == 3
    first, second = (rows_of(store.spectrum("merged", number))[0] for number in (1, 2))
    assert first["mz"] == pytest.approx([110.0722, 138.067], abs=1e-4) and first["intensity"] == [
        300,
        1000,
    ]
    assert (first["extra"]["members"], first["extra"]["members_left_out"]) == (
        "lab:1:1\nlab:1:2\nlab:1:3",
        "lab:1:4",
    )
    assert first["extra"]["license"] == "CC BY\nCC0" and first["splash"]
    assert (second["mz"], second["extra"]["members"]) == (list(OF_CAFFEINE), "lab:1:5")
