"""`find` by accession, peaks, losses and substructure."""

import pytest
from rdkit import Chem

from speclib import SpeclibError, SpeclibWarning
from tests.helpers import record

PATTERNS = [
    *(
        "c1ccccc1",
        "[OX2H]",
        "C(=O)[O;H1,-]",
        "[#7;R]",
        "[R2]",
        "[r5]",
        "[Cl,Br]",
        "[!#6;!#1]~*~[!#6]",
    ),
    *(
        "[$(C=O);!$(C[OH])]",
        "C[C@H](N)C",
        "[CH3].[CH3].[CH3]",
        "*",
        "[2H]",
        "[+]",
        "C=C",
        "[#6]:[#7]",
    ),
    *("[x3]", "[H]", "[v4;D3]", "C-!@C", "[Na]", "C/C=C/C", "[h2]", "[^2]"),
]
ODD = [
    "C[C@@H](N)C(=O)O",
    "[2H]C([2H])Cl",
    "C[N+](C)(C)C.[Cl-]",
    "C1CC2CCC1C2",
    "C/C=C\\C",
    "[Na+].[H-]",
    "C12C3C4C1C5C2C3C45",
]


def found(store, *arguments, **criteria):
    rows = store.find(*arguments, **criteria).to_pylist()
    return [(row["library"], row["spectrum_no"]) for row in rows]


def test_an_accession_is_found_whole_and_in_any_case(store, write):
    store.import_library(write(record(**{"DB#": "AB-1"}) + record(**{"DB#": "AB-12"})), "lib")
    assert found(store, "ab-1") == found(store, accession=" AB-1") == [("lib", 1)]


@pytest.mark.parametrize("tolerance", [0.005, 0.5])
def test_peaks_and_losses(sample_store, tolerance):
    rows = sample_store.sql("FROM spectra ORDER BY library, spectrum_no").to_pylist()

    def having(masses, of):
        near = [
            row
            for row in rows
            if all(any(abs(x - m) <= tolerance for x in of(row)) for m in masses)
        ]
        return [(row["library"], row["spectrum_no"]) for row in near]

    def losses_of(row):
        return [row["precursor_mz"] - mz for mz in row["mz"]] if row["precursor_mz"] else []

    for row in rows[::7]:
        peaks, losses = (
            [mz + 0.003 for mz in row["mz"][:2]],
            [x for x in losses_of(row)[:2] if x > 0],
        )
        assert (
            found(sample_store, peaks=peaks, tolerance=tolerance)
            == having(peaks, lambda r: r["mz"])
            != []
        )
        if losses:
            text = ",".join(map(str, losses))
            assert (
                found(sample_store, losses=text, tolerance=tolerance)
                == having(losses, losses_of)
                != []
            )
    with pytest.raises(SpeclibError, match="--peaks needs 1 to 50 masses"):
        sample_store.find(peaks="91,x")


def test_a_substructure_search_gives_rdkits_answer(sample_store, write):
    sample_store.import_library(
        write("".join(record(SMILES=each) for each in [*ODD, "C(C"])), "odd", curate=False
    )
    for step in ("plain", "indexed", "edited"):
        if step == "indexed":
            sample_store.reindex()
        if step == "edited":
            sample_store.edit_spectra("odd", 1, set={"smiles": "Brc1ccccc1"})
        rows = sample_store.sql(
            "FROM spectra WHERE smiles != 'C(C' ORDER BY library, spectrum_no"
        ).to_pylist()
        molecules = {
            (row["library"], row["spectrum_no"]): Chem.MolFromSmiles(row["smiles"]) for row in rows
        }
        for text in PATTERNS:
            expected = [
                key
                for key, each in molecules.items()
                if each.HasSubstructMatch(Chem.MolFromSmarts(text))
            ]
            assert found(sample_store, substructure=text) == expected, (step, text)


def test_a_pattern_that_is_not_meant(sample_store):
    with pytest.raises(SpeclibError, match="is not SMARTS"):
        sample_store.find(substructure="c1 ccccc1")
    with pytest.warns(SpeclibWarning, match="This ring is written c1ccccc1"):
        assert not sample_store.find(substructure="C1=CC=CC=C1")
