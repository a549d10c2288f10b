import random

import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.psm import Criterion, Filter
from tests.helpers import files_in
from tests.psm.builders import column, table


def counts(found):
    return [tuple(row.values()) for row in found.to_pylist()]


@pytest.mark.filterwarnings("ignore:.*several matches")
def test_what_counts_as_one(made):
    psms = made(
        spectrum_file=["a", "a", "a", "b", "b", "b"],
        spectrum_id=["1", "1", "1", "1", "2", "2"],
        peptide=["K.AR.A", "K.AR.A", "R.AR.A", "K.AR.A", "K.CR.A", "K.CR.A"],
        accession=["P1", "P2", "P3", "P1", None, "D1"],
    )
    assert counts(psms.fdr()) == [
        ("psm", 5, 4, 1, 1 / 4),
        ("peptide", 4, 3, 1, 1 / 3),
        ("accession", 4, 3, 1, 1 / 3),
    ]
    assert counts(psms.fdr("is_decoy", level="peptides")) == [("peptide", 1, 0, 1, None)]
    assert counts(psms.fdr("accession <> 'D1'", level="PSM")) == [("psm", 3, 3, 0, 0)]
    assert counts(psms.fdr("spectrum_id = '2'", level="psm", per_file=True)) == [
        ("a", "psm", 0, 0, 0, None),
        ("b", "psm", 2, 1, 1, 1),
    ]
    assert psms.peptides() == ["K.AR.A", "K.CR.A", "R.AR.A"]
    assert psms.accessions() == ["D1", "P1", "P2", "P3"]
    assert counts(psms.spectral_counts()) == [
        ("K.AR.A", ["P1", "P2"], 1, 1),
        ("K.CR.A", ["D1"], 0, 1),
        ("R.AR.A", ["P3"], 1, 0),
    ]


def test_no_decoys_in_the_search_differs_from_none_left(made, store):
    saved = made(score=[1, 2]).filter("NOT is_decoy").save("targets")
    assert saved.fdr()["fdr"].to_pylist() == [0, 0, 0]
    with pytest.warns(SpeclibWarning, match="cannot be estimated"):
        psms = made(is_decoy=[False, False], score=[1, 2])
    with pytest.warns(SpeclibWarning, match="cannot be estimated"):
        assert psms.fdr()["fdr"].to_pylist() == [None] * 3
    for step in (psms.optimize, psms.q_values, psms.fdr_curve, psms.add_q_values):
        with pytest.raises(SpeclibError, match="cannot be estimated"):
            step("score >")
    other = table(spectrum_file=["b", "b"], id_file=["other", "other"])
    with pytest.warns(SpeclibWarning, match="no decoys in table"):
        found = store.psm.import_table(other, "made", append=True).fdr(level="psm", per_file=True)
    assert found["fdr"].to_pylist() == [None, 1]


@pytest.mark.parametrize("sign", [">", "<"])
def test_q_values_equal_their_definition(made, sign):
    rng = random.Random(sign)
    rows = [
        (f"K.{'A' * rng.randrange(1, 30)}.A", rng.random() < 0.3, rng.choice([None, *range(12)]))
        for _ in range(90)
    ]
    psms = made(**dict(zip(("peptide", "is_decoy", "x"), zip(*rows, strict=True), strict=True)))
    way, scored = 1 if sign == ">" else -1, [row for row in rows if row[2] is not None]

    def at(limit):
        found = {row[:2] for row in scored if way * row[2] >= way * limit}
        decoys = sum(is_decoy for _, is_decoy in found)
        return len(found), decoys / (len(found) - decoys) if len(found) > decoys else None

    def q_value(unit):
        best = max((way * row[2] for row in scored if row[:2] == unit), default=-99)
        rates = [at(limit)[1] for limit in range(12) if way * limit <= best]
        return min((rate for rate in rates if rate is not None), default=None)

    curve = psms.fdr_curve(f"x {sign}", "peptide").to_pylist()
    assert [(row["n"], row["fdr"]) for row in curve] == [at(row["score"]) for row in curve]
    listed = psms.q_values(f"x {sign}", "peptide").to_pylist()
    found = {(row["peptide"], row["is_decoy"]): row["q_value"] for row in listed}
    assert found == {row[:2]: q_value(row[:2]) for row in scored}
    added = column(psms.add_q_values(f"x {sign}", "peptide"), "peptide_q_value")
    assert added == [q_value(row[:2]) for row in rows]


def test_filter_objects_take_any_name_and_exact_thresholds(made):
    edge = 0.1 + 0.2
    psms = made(**{'a:"b" (c)': [0.3, edge, 7.826138695316191], "n": [1, 2, 3]})
    criteria = Filter([('a:"b" (c)', ">=", edge), "n - 1 < 5"])
    assert column(psms.filter(criteria), "n") == [2, 3]
    assert column(psms.filter(criteria.with_thresholds([7.826138695316191, 5])), "n") == [3]
    assert str(Filter(["(a) OR (b) == 1", Criterion("-x", "<", 2.5)])) == (
        "((a) OR (b)) == 1 AND (-x) < 2.5"
    )
    for wrong in (["n > 1", "n < 3"], [("n", "!=", 1)], ["n"], ["n >"], ["absent > 1"]):
        with pytest.raises(SpeclibError):
            psms.filter(Filter(wrong))


def test_a_condition_can_only_test_its_row(made, store, write):
    psms, other = made(n=[1, 2]), write("a\n1\n", "other.csv")
    before, [stored, _] = files_in(store.path), (store.path / "data").iterdir()
    for where in (
        "",
        "n",
        "true) OR (true",
        "true; DROP VIEW stored",
        "true UNION SELECT 1",
        "count(*) > 1",
        "random() < 0.5",
        "current_setting('allowed_paths') IS NULL",
        "EXISTS (FROM sqlite_master)",
        f"EXISTS (FROM read_csv('{other}'))",
        f"EXISTS (FROM '{other}')",
        f"EXISTS (WITH x AS (COPY (SELECT 1) TO '{stored}') FROM x)",
    ):
        with pytest.raises(SpeclibError):
            psms.fdr(where)
    assert files_in(store.path) == before
    assert len(psms.filter("n = 1 -- the first").filter("(n < 5) OR (n > 9)")) == 1


def test_a_score_of_nan_is_refused(made):
    psms = made(x=[1.0, -1.0])
    for step in (psms.q_values, psms.optimize):
        with pytest.raises(SpeclibError, match="NaN on 1 row"):
            step("sqrt(x) >")


def test_counting_every_row_warns_where_it_misleads(made, store):
    def steps(psms):
        yield psms.fdr
        yield lambda: psms.fdr(per_file=True)
        yield lambda: psms.q_values("x >")
        yield lambda: psms.fdr_curve("x >")
        yield lambda: psms.optimize("x >", fdr=1)

    ranked = made(spectrum_id=[*"1123"], rank=[1, 2, 1, 1], x=[4, 3, 2, 1])
    for step in steps(ranked):
        with pytest.warns(SpeclibWarning, match="1 spectrum has several matches.*psm confidence"):
            step()
    assert ranked.fdr("rank = 1")["n"][0].as_py() == 3
    given = table(spectrum_id=[*"1212"], id_file=[*"ttdd"], is_decoy=[0, 0, 1, 1], x=[4, 3, 2, 1])
    for step in steps(store.psm.import_table(given, "separate")):
        with pytest.warns(SpeclibWarning, match="separate searches.*too high.*psm confidence"):
            step()


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("Comet:xcorr >", "Comet:xcorr <"),
        ('"e-value" <', '"e-value" >'),
        ('-log10("e-value") >', '-log10("e-value") <'),
        ('ln("e-value") <', 'ln("e-value") >'),
        ('-"Comet:xcorr" <', '-"Comet:xcorr" >'),
        ("ln(hyperscore) >", "ln(hyperscore) <"),
    ],
)
def test_a_known_score_on_the_wrong_side_gets_a_warning(made, good, bad):
    scores = {"Comet:xcorr": [2.0, 1.0], "e-value": [0.1, 0.2], "ln(hyperscore)": [2.0, 1.0]}
    psms = made(**scores)
    for step in (psms.q_values, psms.confidence, lambda score: psms.optimize(score, fdr=1)):
        step(good)
        with pytest.warns(SpeclibWarning, match=f"other side. Write {good[-1]} after it"):
            step(bad)


def test_a_large_data_set_is_checked_on_some_of_its_spectra(made, monkeypatch):
    monkeypatch.setattr("speclib.psm.rows._ROWS_CHECKED", 300)
    with pytest.warns(SpeclibWarning, match=r"About [3-5]\d\d spectra have several matches"):
        made(spectrum_id=[str(n // 2) for n in range(800)]).fdr()
