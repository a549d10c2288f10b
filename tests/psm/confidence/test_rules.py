import random

import numpy as np
import pyarrow as pa
import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.psm.confidence.error_probability import error_probabilities
from speclib.psm.decoy_names import target_names
from speclib.support import feedback
from speclib_schema.psm import CONFIDENCE
from tests.helpers import files_in
from tests.psm.builders import column
from tests.psm.confidence import plain_rules


def accepted(psms, *score, **options):
    return psms.confidence(*score, **options)["accepted"].to_pylist()


def saved(store, psms, *score, **options):
    psms.confidence(*score, save="saved", replace=True, **options)
    return store.psm.open("saved")


def random_rows(draw):
    """Few scores and proteins, so that ties, shared peptides and mixed matches are common."""
    proteins = {}
    for number in range(70):
        prefix = draw.choice(["", "", "rev_"])
        names = {f"{prefix}P{draw.randrange(25)}" for _ in range(draw.choice([1, 1, 2, 3]))}
        extra = {"rev_P1"} if draw.random() < 0.1 else set()
        proteins["".join("ACDEFGHILM"[int(x)] for x in str(number))] = sorted(names | extra)
    rows = []
    for _ in range(150):
        spectrum = {"spectrum_file": draw.choice("ab"), "spectrum_id": str(draw.randrange(45))}
        sequence = draw.choice(list(proteins))
        lead = 0 if proteins[sequence][0].startswith("rev_") else draw.choice([0, 6])
        score = draw.choice([None, *range(lead, lead + 8)])
        rows += [
            spectrum
            | {"sequence": sequence, "pre": draw.choice("KR"), "accession": name, "x": score}
            | {"is_decoy": name.startswith("rev_")}
            for name in proteins[sequence]
        ]
    return rows


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.filterwarnings("ignore:.*(no column|left out)")
def test_all_levels_follow_the_plain_rules_in_any_order(store, seed):
    rows = random_rows(draw := random.Random(seed))
    psms = store.psm.import_table(pa.Table.from_pylist(rows), "random")
    score = "x >" if seed % 2 else "-x <"
    found = saved(store, psms, score).to_arrow().to_pylist()
    kept = {(row["spectrum_file"], row["spectrum_id"], row["sequence"]) for row in found}
    allowed = plain_rules.best_matches(rows)
    matches = {key: x for key, tied in allowed.items() for x in tied if (*key, x[0]) in kept}
    assert len(kept) == len(matches) == len(allowed)
    levels = [
        {key: each[1:3] for key, each in matches.items()},
        plain_rules.peptides_of(matches.values()),
        plain_rules.picked_groups(matches.values()),
    ]
    of_psms, of_peptides, of_groups = q = list(map(plain_rules.q_values, levels))
    for row in found:
        spectrum = row["spectrum_file"], row["spectrum_id"]
        assert (row["confidence_score"], row["is_decoy"]) == levels[0][spectrum]
        assert row["psm_q_value"] == of_psms[spectrum]
        assert row["peptide_q_value"] == of_peptides[row["sequence"]]
        assert row["accession"] in row["protein_group"].split(";")
        assert row["protein_q_value"] == of_groups.get(row["protein_group"])
    assert of_groups.keys() <= {row["protein_group"] for row in found}
    draw.shuffle(rows)
    shuffled = store.psm.import_table(pa.Table.from_pylist(rows), "shuffled")
    for fdr in (0.1, 0.4):
        counts = [
            sum(own[key] <= fdr and not items[key][1] for key in own)
            for own, items in zip(q, levels, strict=True)
        ]
        assert accepted(psms, score, fdr=fdr) == accepted(shuffled, score, fdr=fdr) == counts


def test_ranks_do_not_decide_and_a_tie_goes_to_the_decoy(made, store):
    psms = made(spectrum_id=[*"1122"], rank=[1, 2, 1, 2], x=[1, 2, 5, 5])
    assert column(saved(store, psms, "x >"), "accession") == ["P1", "P3"]


def test_only_one_placement_of_a_modification_survives(made, store):
    placed = ["80 (1)", "80 (2)", None]
    psms = made(
        spectrum_id=[*"112"], peptide=["SSK", "SSK", "AK"], modification=placed, x=[1, 2, 0]
    )
    assert column(saved(store, psms, "x >"), "modification") == ["80 (2)", None]


def test_saving_adds_columns_at_the_end_and_can_be_repeated(store, samples):
    before = files_in(store.path)
    samples.confidence(rescore=True)
    assert files_in(store.path) == before
    once = saved(store, samples.correct_isotopes().parsimony(), where="charge = 2")
    assert once.columns == [*samples.columns, *CONFIDENCE.names]
    assert once.steps[-2:] == ["filter charge = 2", "confidence by 'MS-GF:SpecEValue <'"]
    assert saved(store, once).to_arrow() == once.to_arrow()
    assert column(once, "confidence_score") == [-x for x in column(once, "MS-GF:SpecEValue")]


def separate(store, write, *names):
    """Import tables that name no run. A target wins each of scans 1 and 2, and a decoy scan 3."""
    paths = []
    for name in names:
        is_decoy = "decoy" in name or name == "b.csv"
        scores = (1, 2, 9) if is_decoy else (5, 6, 7)
        rows = (
            f"{n},{'AC'[is_decoy] * n}K,P{n}{is_decoy},{is_decoy},{x}"
            for n, x in enumerate(scores, 1)
        )
        paths.append(write("\n".join(["spectrum_id,peptide,accession,is_decoy,x", *rows]), name))
    return store.psm.import_files(paths, "separate", replace=True)


@pytest.mark.filterwarnings("ignore:.*(no column|more than once)")
def test_files_of_targets_and_of_decoys_compete(store, write):
    assert accepted(separate(store, write, "a.csv", "b.csv"), "x >", fdr=1)[0] == 2
    psms = separate(store, write, "1.target.csv", "2.target.csv", "2.decoy.csv", "1.decoy.csv")
    assert accepted(psms, "x >", fdr=1)[0] == 4
    assert set(column(saved(store, psms, "x >"), "spectrum_file")) == {
        "1.target.csv",
        "2.target.csv",
    }
    with pytest.warns(SpeclibWarning, match="decoys of b.csv compete with no targets"):
        (unpaired := separate(store, write, "a.csv", "c.csv", "b.csv")).confidence("x >")
    with pytest.warns(SpeclibWarning, match="runs cannot be paired"):
        unpaired.fdr()


def test_two_searches_of_one_run_are_pointed_out(made):
    psms = made(spectrum_id=[*"1212"], id_file=[*"aabb"], is_decoy=[0, 1, 0, 1], x=[4, 3, 2, 1])
    with pytest.warns(SpeclibWarning, match="same spectra of a.mgf.*'spectrum_file=id_file'"):
        assert accepted(psms, "x >", fdr=1)[0] == 1
    assert accepted(psms.add_column("spectrum_file", "id_file"), "x >", fdr=1)[0] == 2


def test_searches_that_are_two_runs_of_one_file_compete(made):
    psms = made(
        spectrum_file=["a.target"] * 30 + ["a.decoy"] * 30,
        spectrum_id=[str(n % 30) for n in range(60)],
        is_decoy=[n >= 30 for n in range(60)],
        x=[*range(30), *[9.5] * 30],
    )
    assert accepted(psms, "x >", fdr=1)[0] == 20


def test_spectra_with_several_precursors_are_pointed_out(made):
    psms = made(spectrum_id=[*"1123"], experimental_mz=[400, 600, 500, 500], x=[4, 3, 2, 1])
    with pytest.warns(SpeclibWarning, match="33% of the spectra .* different precursors") as caught:
        assert accepted(psms, "x >", fdr=1)[0] == 2
    advised = str(caught[0].message).split("'")[-2].split("=")
    assert accepted(psms.add_column(*advised), "x >", fdr=1)[0] == 3


def test_crosslinks_get_a_warning(made):
    psms = made(x=[2, 1], **{"cross-link spectrum identification item": ["1", "1"]})
    with pytest.warns(SpeclibWarning, match="no crosslink FDR"):
        psms.confidence("x >")


def test_no_fdr_is_given_without_scored_decoys(made):
    psms = made(x=[2.0, 1.0, None], y=[3, None, 1])
    with pytest.raises(SpeclibError, match="no decoy with a value of 'x >'"):
        psms.confidence("x >")
    with pytest.raises(SpeclibError, match="no decoy among these rows"):
        psms.confidence("y >", where="NOT is_decoy")
    with pytest.warns(SpeclibWarning, match="1 spectrum is left out"):
        assert accepted(psms, "y >", fdr=1) == [1, 1, 1]
    with pytest.raises(SpeclibError, match="No column is known as a score"):
        made(note=["a", "b"]).confidence()


def test_decoys_without_proteins_still_count_against_proteins(made):
    names = [f"P{n}" for n in range(20)] + [None] * 10
    psms = made(
        accession=names, is_decoy=[x is None for x in names], x=[*range(0, 40, 2), *range(1, 40, 4)]
    )
    assert accepted(psms, "x >", fdr=0.2)[2] == 0


@pytest.mark.parametrize("form", ["rev_{}", "zz{}", "{}-fake", "{}", "REV__{}"])
def test_a_decoy_is_traced_to_its_target(form):
    targets = ["sp|P1|A", "sp|P2|B", "sp|Q3|C"]
    assert target_names([form.format(x) for x in targets], set(targets[:2])) == targets


def test_an_unknown_score_is_found_with_its_side(made):
    draw = np.random.default_rng(0)
    is_decoy = np.arange(600) >= 400
    cost = draw.normal(size=600) - 6 * (np.arange(600) < 200)
    psms = made(is_decoy=is_decoy, other=draw.random(600), cost=cost, flag=is_decoy * 1.0)
    with feedback.listening(said := feedback.Collector()):
        assert accepted(psms) == accepted(psms, "cost <")
    assert ("the score is 'cost <'" in said.remarks[0], said.warnings) == (True, [])
    with pytest.warns(SpeclibWarning, match="with < it would keep 2"):
        psms.confidence("cost >")
    with pytest.warns(SpeclibWarning, match="but poorly"):
        made(a=[1, 2, 3]).confidence()


def test_error_probabilities_equal_their_definition():
    """The isotonic fit at a score is the largest of the smallest means of stretches around it."""
    draw = np.random.default_rng(0)
    for _ in range(20):
        scores = draw.integers(12, size=80).astype(float)
        is_decoy = draw.random(80) < 0.6 - scores / 20
        levels = sorted(set(scores), reverse=True)

        def share(high, low, scores=scores, is_decoy=is_decoy):
            inside, extra = (scores <= high) & (scores >= low), high == scores.max()
            return (is_decoy[inside].sum() + extra) / (inside.sum() + extra)

        fitted = [
            max(min(share(a, b) for b in levels if b <= x) for a in levels if a >= x)
            for x in scores
        ]
        wanted = [1 if each >= 0.5 else each / (1 - each) for each in fitted]
        assert error_probabilities(scores, is_decoy).tolist() == pytest.approx(wanted)
