import random

import numpy as np
import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.psm.mass_error import densest
from speclib.psm.parsimony import assigned_pairs
from tests.psm.builders import column


def test_enzymes_and_patterns(made):
    psms = made(peptide=["K.AKPRDEK.A", "-.MDKKE.P", "E.AAEAAE.-", "AKA"])

    def both(found):
        return column(found, "num_missed_cleavages"), column(found, "num_irregular_termini")

    assert both(psms) == ([1, 2, 0, 1], [0, 1, 1, None])
    assert both(psms.assess_cleavage("GluC")) == ([1, 0, 1, 0], [2, 1, 0, None])
    assert both(psms.assess_cleavage("asp-n")) == ([1, 1, 0, 0], [2, 1, 1, None])
    assert both(psms.assess_cleavage(missed_pattern="AA")) == ([0, 0, 2, 0], [0, 1, 1, None])
    with pytest.raises(SpeclibError, match="Did you mean 'trypsin'"):
        psms.assess_cleavage("tripsin")
    with pytest.raises(SpeclibError, match="no regular expression"):
        psms.assess_cleavage(termini_pattern="[K")


def test_isotope_correction(made):
    measured = [500.001 + 1.0033548378, 500 - 1.0033548378 / 3, 500.2505, 501, 501]
    psms = made(experimental_mz=measured, charge=[2, 3, 2, 0, 2], calculated_mz=[500] * 4 + [None])
    corrected = psms.correct_isotopes()
    wanted = [500.001, 500, 500.2505, 501, 501]
    assert column(corrected, "experimental_mz") == pytest.approx(wanted, abs=1e-9)
    assert column(corrected, "ppm_error")[:2] == pytest.approx([2, 0], abs=1e-6)
    assert column(psms, "experimental_mz") == measured


def test_recalibration_takes_the_mode(made):
    errors = [4, 5, 6, 5, 300, -2, -2, 40]
    psms = made(
        experimental_mz=[*(500 * (1 + each / 1e6) for each in errors), 77],
        calculated_mz=[500] * 8 + [None],
        spectrum_file=[*"aaaaabbbc"],
    )
    whole, apart = psms.recalibrate(), psms.recalibrate(per_file=True)
    assert column(whole, "ppm_error")[:8] == pytest.approx([e - 5 for e in errors], abs=1e-6)
    assert column(apart, "ppm_error")[:8] == pytest.approx([-1, 0, 1, 0, 295, 0, 0, 42], abs=1e-6)
    assert column(whole, "experimental_mz")[8] == column(apart, "experimental_mz")[8] == 77
    assert apart.columns == psms.columns


def test_the_sparse_density_equals_the_plain_one():
    rng = np.random.default_rng(1)
    for _ in range(20):
        errors = rng.choice(rng.uniform(-60, 60, 5), 40) + rng.normal(0, 1.5, 40)
        steps, counts = np.unique(np.rint(errors * 64).astype(int), return_counts=True)
        grid = np.arange(steps[0], steps[-1] + 1)
        density = np.exp(-0.5 * ((grid[:, None] - steps) / 64) ** 2) @ counts
        assert densest(steps, counts) == grid[density.argmax()]


def test_parsimony_equals_the_plain_loop():
    rng = random.Random(1)
    for _ in range(100):
        pairs = {(str(rng.randrange(15)), rng.choice("ABCabcé")) for _ in range(rng.randrange(40))}
        prior = rng.sample("ABCz", rng.randrange(3))
        wanted = {pair for pair in pairs if pair[1] in prior}
        while left := [pair for pair in pairs if pair[0] not in dict(wanted)]:
            names = [name for _, name in left]
            chosen = max(sorted(names, key=str.encode), key=names.count)
            wanted |= {pair for pair in left if pair[1] == chosen}
        assert sorted(assigned_pairs(pairs, False, prior)) == sorted(wanted)


def test_parsimony_keeps_rows_in_order(made):
    peptides = ["K.AR.A", "R.AR.A", "K.CR.A", "K.DR.A", "K.ER.A"]
    psms = made(peptide=peptides, accession=["P1", "P2", "P2", None, "D"])
    assert column(psms.parsimony(), "peptide") == ["R.AR.A", "K.CR.A", "K.ER.A"]
    assert column(psms.parsimony(prior="P1"), "accession") == ["P1", "P2", "D"]
    assert column(psms.parsimony(unique_only=True, prior="P1"), "sequence") == ["CR", "ER"]


def test_symbols(made):
    modifications = ["15.99 (4), 42 (0), 15.99 (1), 42 (5)", "115.99 (1), -15.99 (2), 7 (?)", None]
    psms = made(peptide=["K.MASM.A"] * 3, modification=modifications)
    assert psms.modifications().to_pylist()[:2] == [
        {"label": "15.99", "occurrences": 2},
        {"label": "42", "occurrences": 2},
    ]
    marked = psms.add_symbol("15.99", "*").add_symbol("42", "#")
    assert column(marked, "peptide_mod") == ["K.#M*ASM*#.A", "K.MASM.A", "K.MASM.A"]
    reverse = psms.add_symbol("42", "#").add_symbol(15.99, "*")
    assert column(reverse, "peptide_mod")[0] == "K.#M*ASM#*.A"
    for label, message in (("15.9", "Did you mean '15.99'"), ("7", "location is unknown")):
        with pytest.warns(SpeclibWarning, match=message):
            assert column(psms.add_symbol(label, "*"), "peptide_mod") == ["K.MASM.A"] * 3
    with pytest.raises(SpeclibError, match="one character"):
        psms.add_symbol("42", "p")


def test_sites(made, write):
    fasta = write(">P1 first\nMKASTKGG\nastk*\n>P2\nGGGG\n", "p.fasta")
    psms = made(
        peptide=["K.ASTK.G"] * 5 + ["G.KTSA.K"],
        accession=["P1", "P1", "P1", "P2", "P3", "XXX_P1"],
        modification=["80 (2), 80 (3)", "80 (0)", None, "80 (2)", "80 (2)", "80 (2)"],
    )
    with pytest.raises(SpeclibError, match="peptide_mod"):
        psms.map_sites(fasta)
    marked = psms.add_symbol("80", "*")
    with pytest.warns(SpeclibWarning, match="lacks: P3|no site_id: K.AS"):
        found, joined = marked.map_sites(fasta), marked.map_sites(fasta, delimiter=";")
    assert column(found, "site_id") == ["P1-S4sT5t", "P1-A3a", None, "XXX_P1-T2t"]
    assert column(joined, "site_id")[0] == "P1-S4;T5"
    saved = found.save("sites")
    assert saved.to_arrow(found.columns[-10:-1]).to_pylist()[0] == {
        "pep_loc": [3, 9], "pep_loc_first": 3, "prot_length": 12, "mod_shift": [1, 2],
        "mod_aas": ["S", "T"], "site_loc": [[4, 5], [10, 11]],
        "site": [["S4", "T5"], ["S10", "T11"]], "site_collapsed": ["S4,T5", "S10,T11"],
        "site_collapsed_first": "S4,T5",
    }  # fmt: skip
    for text, message in (
        (">Q\nAA\n", "no accession in common"),
        (">P1 a\nAA\n>P1 b\nC\n", ":3: a second entry"),
        ("AAA\n", ":1: expected a FASTA header"),
    ):
        with pytest.raises(SpeclibError, match=message):
            marked.map_sites(write(text))


def test_added_columns(made):
    psms = made(x=[4.0, -1.0])
    assert column(psms.add_column("root", "sqrt(x)"), "root") == [2, None]
    shifted = psms.add_column("Experimental_MZ", "500.001")
    assert column(shifted, "ppm_error") == pytest.approx([2, 2])
    for name, sql in (("is_decoy", "false"), ("y", "unnest([1, 2])"), ("y", "COLUMNS(*)")):
        with pytest.raises(SpeclibError):
            psms.add_column(name, sql)


def test_a_modification_counts_once_for_a_match_under_one_label(made):
    psms = made(
        spectrum_id=[*"112345"],
        peptide=["K.AMK.A", "R.AMK.A", *["K.AMK.A"] * 4],
        modification=[
            f"{x} (2)" for x in ("15.9949", "15.9949", "15.994915", "UNIMOD:35", "16", "15.99")
        ],
    )
    assert psms.modifications().to_pydict() == {"label": ["15.994915", "16"], "occurrences": [4, 1]}
    for label in ("15.994915", "15.99"):
        marked = column(psms.add_symbol(label, "*"), "peptide_mod")
        assert ["*" in each for each in marked] == [True] * 4 + [False, True]


def test_close_masses_of_different_modifications_stay_apart(made):
    labels = [
        "79.966331",
        "79.956815",
        "79.96",
        "304.207146",
        "304.20536",
        "304.21",
        "42.0106",
        "42.047",
    ]
    psms = made(modification=[f"{label} (1)" for label in labels])
    merged = set(labels) - set(psms.modifications()["label"].to_pylist())
    assert merged == {"79.96"}
