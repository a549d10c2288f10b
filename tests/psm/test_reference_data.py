"""Every figure of the reference data's expected.json, most of which MSnID gave."""

import gzip
import hashlib
import json
from collections import Counter

import numpy as np
import pytest

import speclib
from speclib.psm import Filter, remap_fasta
from speclib.psm.confidence.matches import read_matches
from speclib.psm.confidence.rescoring import rescore
from speclib.psm.confidence.scores import default_score
from speclib.psm.formats.fasta import read_proteins
from tests.helpers import reference

pytestmark = pytest.mark.filterwarnings("ignore::speclib.SpeclibWarning")
FILES = {
    "c_elegans": "c_elegans.mzid.gz",
    "phospho": "phospho.mzid.gz",
    "human_brain": "human_brain.txt",
}
PHOSPHO = "79.966330925"


@pytest.fixture(scope="module")
def expected():
    return json.loads(reference("psm", "expected.json").read_text())


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    psm = speclib.open(tmp_path_factory.mktemp("psm")).psm
    found = {name: psm.import_files(reference("psm", file), name) for name, file in FILES.items()}
    found["c_elegans"].save("all_three")
    others = [reference("psm", FILES[name]) for name in ("phospho", "human_brain")]
    return found | {"all_three": psm.import_files(others, "all_three", append=True)}


def digest(values):
    return hashlib.sha256("\n".join(sorted(set(values))).encode()).hexdigest()


def values(psms, column):
    return psms.to_arrow(column)[0].to_pylist()


def check_counts(psms, case):
    assert len(psms) == case["rows"]
    for row in psms.fdr().to_pylist():
        assert row["n"] == case[row["level"]]["n"]
        assert row["fdr"] == pytest.approx(case[row["level"]]["fdr"], rel=1e-9, abs=0)


@pytest.mark.parametrize("name", FILES)
def test_tables(data, expected, name):
    psms, case = data[name], expected["tables"][name]
    check_counts(psms, case)
    assert sum(values(psms, "is_decoy")) == case["decoy_rows"]
    assert len(set(values(psms, "spectrum_id"))) == case["spectra"]
    assert len(set(values(psms, "sequence"))) == case["distinct_sequences"]
    assert len(psms.peptides()) == case["distinct_peptides"]
    assert len(psms.accessions()) == case["distinct_accessions"]
    sides = [set(psms.filter(where).peptides()) for where in ("is_decoy", "NOT is_decoy")]
    assert len(sides[0] & sides[1]) == case["peptides_both_target_and_decoy"]
    assert sorted(set(values(psms, "spectrum_file"))) == case["spectrum_files"]
    assert digest(psms.peptides()) == case["peptides_sha256"]
    [first] = psms.to_arrow().slice(0, 1).to_pylist()
    for key, wanted in case.get("first_row", {}).items():
        # R printed 15 digits.
        assert (float(f"{first[key]:.15g}") if isinstance(wanted, float) else first[key]) == wanted


def test_appended_tables(data, expected):
    check_counts(data["all_three"], expected["tables"]["all_three"])


@pytest.mark.parametrize("name", FILES)
def test_filters(data, expected, name):
    for case in expected["filters"][name]:
        check_counts(data[name].filter(case["sql"]), case)


def test_cleavage(data, expected):
    lys_c = expected["cleavage"]["c_elegans_lys_c"]
    patterns = {key: lys_c[key] for key in ("missed_pattern", "termini_pattern")}
    cases = [(data[name], expected["cleavage"][name]) for name in FILES]
    cases += [(data["c_elegans"].assess_cleavage(**patterns), lys_c)]
    cases += [(data["c_elegans"].assess_cleavage("Lys-C"), lys_c)]
    for psms, case in cases:
        for column in ("num_missed_cleavages", "num_irregular_termini"):
            assert Counter(map(str, values(psms, column))) == case[column]


def test_mass_error(data, expected):
    def check(psms, wanted, tolerance):
        found = np.quantile(values(psms, "ppm_error"), expected["mass_error"]["probabilities"])
        assert found.tolist() == pytest.approx(wanted, abs=tolerance)

    def check_recalibration(psms, offset, after):
        assert psms.mass_offsets()["offset_ppm"].to_pylist() == pytest.approx([offset], abs=0.1)
        check(psms.recalibrate(), after, 0.1)

    for name in FILES:
        case, corrected = expected["mass_error"][name], data[name].correct_isotopes()
        check(data[name], case["raw"], 1e-6)
        check(corrected, case["corrected"], 1e-6)
        moved = np.subtract(*(values(each, "experimental_mz") for each in (data[name], corrected)))
        steps = np.rint(moved * values(corrected, "charge") / 1.0033548378).astype(int)
        assert Counter(map(str, steps)) == case["isotope_steps"]
        check_recalibration(corrected, case["offset_ppm"], case["corrected_then_recalibrated"])
    case = expected["mass_error"]["c_elegans_corrected_then_times_1.00001"]
    corrected = data["c_elegans"].correct_isotopes()
    shifted = corrected.add_column("experimental_mz", "experimental_mz * 1.00001")
    check(shifted, case["before"], 1e-6)
    check_recalibration(shifted, case["offset_ppm"], case["after"])


def test_parsimony(data, expected):
    for case in expected["parsimony"]["cases"]:
        psms = data[case["data"]].filter(case["filter"])
        psms = psms.parsimony(unique_only=case["unique_only"], prior=case["prior"])
        check_counts(psms, case)
        pairs = psms.to_arrow(["sequence", "accession"]).to_pylist()
        assert len({pair["sequence"] for pair in pairs}) == case["distinct_sequences"]
        assert digest(psms.accessions()) == case["accessions_sha256"]
        assert digest("\t".join(pair.values()) for pair in pairs) == case["pairs_sha256"]


@pytest.mark.parametrize("number", range(4))
def test_optimize(data, expected, number):
    psms, case = data["c_elegans"], expected["optimize"]["cases"][number]
    listed = expected["optimize"]["criteria"]
    criteria = Filter((each["sql"], each["operator"], each["start"]) for each in listed)
    goal = {"level": case["level"], "fdr": case["fdr_max"]}

    best = psms.optimize(criteria, **goal)
    assert best.n == case["true_optimum"]["n"]
    assert best.fdr == pytest.approx(case["true_optimum"]["fdr"], rel=1e-9)
    assert psms.fdr(str(best.filter), level=case["level"])["n"].to_pylist() == [best.n]

    grid = psms.optimize(criteria, method="Grid", **goal)
    wanted = [case["Grid"][key] for key in ("n", "fdr", "abs_ppm", "msms_score")]
    assert [grid.n, grid.fdr, *grid.filter.thresholds] == pytest.approx(wanted, rel=1e-9)
    for method in ("Nelder-Mead", "SANN"):
        found = psms.optimize(grid.filter, method=method, **goal)
        assert case.get(method, case["Grid"])["n"] <= found.n <= best.n
        assert found.fdr <= case["fdr_max"]


@pytest.mark.parametrize("name", FILES)
def test_modifications(data, expected, name):
    found = {row["label"]: row["occurrences"] for row in data[name].modifications().to_pylist()}
    columns = ["spectrum_file", "spectrum_id", "sequence", "charge", "modification"]
    rows = [tuple(row.values()) for row in data[name].to_arrow(columns).to_pylist()]

    def labels(among):
        return Counter(x.split()[0] for *_, text in among if text for x in text.split(", "))

    # MSnID counts rows, and speclib counts matches.
    assert labels(rows) == expected["report_mods"][name]
    assert found == labels(set(rows))


def with_all_symbols(data, expected):
    psms = data["phospho"]
    for case in expected["add_mod_symbol"]["single"]:
        psms = psms.add_symbol(case["label"], case["symbol"])
    return psms


def test_symbols(data, expected):
    for case in expected["add_mod_symbol"]["single"]:
        marked = values(data["phospho"].add_symbol(case["label"], case["symbol"]), "peptide_mod")
        assert sum(case["symbol"] in each for each in marked) == case["rows_with_symbol"]
        assert digest(marked) == case["peptide_mod_sha256"]
    marked = set(values(with_all_symbols(data, expected), "peptide_mod"))
    assert marked == set(expected["add_mod_symbol"]["all_three_symbols"])
    assert marked >= {each["correct"] for each in expected["add_mod_symbol"]["msnid_misplaced"]}


def test_sites(data, expected):
    case, fasta = expected["map_mod_sites"], reference("psm", "for_phospho.fasta.gz")
    marked = data["phospho"].add_symbol(PHOSPHO, "*")
    found = marked.map_sites(fasta).to_arrow(list(case["distinct_rows"][0])).to_pylist()
    assert len(found) == case["rows"]
    assert set(map(json.dumps, found)) == set(map(json.dumps, case["distinct_rows"]))
    ids = values(with_all_symbols(data, expected).map_sites(fasta), "site_id")
    assert ids == [row["site_id"] for row in found]
    assert len(set(ids)) == case["distinct_site_ids"]
    assert case["msnid_wrong_after_three_symbols"][0]["correct"] in ids
    with_semicolon = values(marked.map_sites(fasta, delimiter=";"), "site_id")
    assert digest(with_semicolon) == case["site_id_sha256_with_semicolon"]


def test_remapping(data, expected, write):
    case, psms = expected["remap"], data["phospho"]
    renamed = psms.remap_accessions(case["table"], pattern=case["pattern"])
    check_counts(renamed, case["result"])
    assert renamed.accessions() == case["result"]["accessions"]
    with pytest.raises(speclib.SpeclibError, match="more than half"):
        psms.remap_accessions(case["table"][:20])

    fasta = write(reference("psm", "for_phospho.fasta.gz").read_bytes(), "x.fasta.gz")
    remapped = remap_fasta(fasta, case["table"])
    assert remapped.name == "x_remapped.fasta.gz"
    assert gzip.decompress(remapped.read_bytes()).count(b">") == case["fasta"]["entries"]
    assert {k: len(v) for k, v in read_proteins(remapped).items()} == case["fasta"]["lengths"]
    check_counts(psms.remap_accessions(case["table"], fasta=remapped), case["with_remapped_fasta"])


def test_spectral_counts(data, expected):
    for case in expected["spectral_counts"]["cases"]:
        matrix = data[case["data"]].filter(case["filter"]).spectral_counts().to_pydict()
        peptides, accessions = matrix.pop("peptide"), matrix.pop("accessions")
        cells = np.array(list(matrix.values()))
        assert cells.shape == (case["files"], case["peptides"]) == (len(matrix), len(peptides))
        assert (cells.sum(), cells.max()) == (case["total"], case["max_cell"])
        assert np.count_nonzero(cells) == case["nonzero_cells"]
        assert {file: sum(counts) for file, counts in matrix.items()} == case["column_totals"]
        assert sum(len(each) > 1 for each in accessions) == case["peptides_with_several_accessions"]


def test_files_of_other_engines_and_versions(store, expected):
    for name, case in expected["hupo"]["files"].items():
        table = store.psm.import_files(reference("psm", name), name).to_arrow()
        rows = table.to_pylist()

        def distinct(*columns, among=rows):
            return len({key for row in among if None not in (key := tuple(map(row.get, columns)))})

        item = ("result_id", "item_id")
        found = {
            "rows": len(rows),
            "results": distinct("result_id"),
            "items": distinct(*item),
            "items_without_evidence": sum(row["accession"] is None for row in rows),
            "distinct_sequences": distinct("sequence"),
            "distinct_accessions": distinct("accession"),
            "decoy_rows": sum(row["is_decoy"] for row in rows),
            "spectrum_files": distinct("spectrum_file"),
            "items_without_calculated_mz": distinct(*item) - distinct(*item, "calculated_mz"),
        }
        assert found == {key: case[key] for key in found}, name
        assert {str(table[each].type) for each in case["score_names"]} <= {"double"}, name
        assert {str(table[each].type) for each in case["other_item_params"]} <= {"string", "bool"}


def test_rescoring_keeps_as_many_peptides_as_mokapot(data, store):
    """Over all rows and by MSnID's count it keeps 3,562 to 3,584, and two thresholds 3,529."""
    matches = read_matches(data["c_elegans"]._rows, "spectrum_file")
    scores = rescore(matches, default_score(matches, 0.01), 0.01).scores[matches.match]
    rows = data["c_elegans"].to_arrow().append_column("learnt", [scores])
    q_values = store.psm.import_table(rows, "rescored").q_values("learnt >", "peptide")["q_value"]
    assert np.sum(q_values.to_numpy() <= 0.01) >= 3562


def test_a_tuned_filter_is_worse_on_held_out_halves(data):
    best = data["c_elegans"].optimize(["abs(ppm_error) <", "MS-GF:SpecEValue <"])
    assert best.fdr <= 0.01 < best.held_out_fdr < 0.015
