"""Stores as releases wrote them, from the simulated samples, each with what was read from it.

`python -m tests.release.stores` makes the one for a new format version. None is ever made again.
"""

import hashlib
import json
import os
from pathlib import Path

import speclib
from speclib.maldi.options import CHOICES
from speclib.search.settings import EI_ALGORITHMS, MSMS_ALGORITHMS
from speclib_schema import FORMAT_VERSION
from speclib_schema.views import VIEWS
from tests.contents import EI_UNKNOWNS, MALDI_UNKNOWNS, MSMS_UNKNOWNS, searched
from tests.helpers import ROOT, record, rows_of

HERE = Path(__file__).parent


def fill(store):
    # Relative paths, since a store keeps them.
    os.chdir(ROOT / "sample_libs")
    store.import_library("simulated_ei_unknowns.msp", "ei", curate=False)
    store.import_library("simulated_msms_unknowns.mgf", "ei", replace=True)
    searched(store, "ei", MSMS_UNKNOWNS, save="of an old version")
    store.import_library("simulated_ei.msp", "ei", replace=True, description="Simulated")
    store.gc(grace_hours=0)

    (odd := Path("odd.msp")).write_text(
        record("β-Simulène", [(41, '9 "C3H5+"'), (43, 99)], Synon="b", CAS="1-2-3", RT=2, MW=43)
        + "Name: refused\nNum Peaks: 0\n",
        encoding="utf-8",
    )
    try:
        store.import_library(odd, "ei", append=True)
    finally:
        odd.unlink()
    store.import_library("simulated_msms.msp", "ms/ms é")
    store.reindex("ms/ms é", algorithm="entropy", tolerance="0.5Da")
    store.import_library("simulated_ei_unknowns.msp", "removed")
    store.restore("removed", 1)
    store.remove_library("removed")

    columns = ["instrument", "exact_mass", "synonyms"]
    searched(store, "ei", save="ei", hits=3, columns=columns, comment="Simulated", where="true")
    searched(store, "ms/ms é", MSMS_UNKNOWNS, save="msms", algorithm="cosine", match="hybrid")
    queries = speclib.read_spectra(EI_UNKNOWNS)
    store.nist.import_results("simulated_srcreslt.txt", queries=queries, save="nist")

    store.identify(queries, "ei", save="identified", hits=2)

    store.derive("own", ["ei", "ms/ms é"], where="spectrum_no <= 12", merge_replicates=True)
    store.add_spectra("own", "simulated_msms_unknowns.mgf", set={"extra.lot": "7"}, comment="Added")
    searched(store, "own", save="before the edits", hits=2)
    store.edit_spectra("own", 2, set={"smiles": "CCO", "name": "Ethanol"}, comment="Corrected")
    store.delete_spectra("own", [1, 3])
    store.reindex("own")

    ids = store.psm.import_files(["simulated_run1.mzid", "simulated_run2.tsv"], "ids")
    marked = ids.add_q_values("MS-GF:SpecEValue <").add_symbol("79.966331", "*")
    marked.map_sites("simulated_proteins.fasta").save("sites")

    spectra = sorted(Path("simulated_maldi").glob("*[12]_?.txt.gz"))
    store.maldi.import_set(spectra, "set", labels="simulated_maldi_labels.csv")
    for model in CHOICES["model"]:
        small = {"trees": 5} if model == "rf" else {}
        small |= {} if model == "fast" else {"tune": 1}
        store.maldi.train("set", model, label="species", model=model, folds=2, **small)
    store.maldi.train("set", "ultra", label="species", model="fast", folds=2, preset="ultra")
    store.maldi.predict(["rf", "linear"], "simulated_maldi_unknowns", save="calls")


def digest(table, columns):
    rows = sorted(json.dumps(row, default=str) for row in rows_of(table.select(columns)))
    return hashlib.sha256("\n".join(rows).encode()).hexdigest()


def stored_tables(store):
    """Return all that is read as it was stored, and so must stay exactly the same."""
    tables = {view.name: store.sql(f"FROM {view.name}") for view in VIEWS}
    tables["libraries()"], tables["hitlists()"] = store.libraries(), store.hitlists()
    for name in store.hitlists()["name"].to_pylist():
        tables[f"hits({name})"], tables[f"queries({name})"] = store.hits(name), store.queries(name)
    for name in store.psm.datasets()["name"].to_pylist():
        tables[f"psm.open({name})"] = store.psm.open(name).to_arrow()
    if "own" in store.libraries()["name"].to_pylist():
        tables["diff(own)"] = store.diff("own", 1)
    tables["maldi.spectra(set)"] = store.maldi.spectra("set")
    tables["maldi.calls(calls)"] = store.maldi.calls("calls")
    tables["maldi.confusion(rf)"] = store.maldi.confusion("rf")
    return tables


def calculated_tables(store):
    """Return what is worked out from the store, and must stay the same up to rounding."""
    tables = {name: searched(store, "ei", algorithm=name, hits=1) for name in EI_ALGORITHMS}
    for name in MSMS_ALGORITHMS:
        tables[name] = searched(store, "ms/ms é", MSMS_UNKNOWNS, algorithm=name, hits=1)
    tables["wide"] = searched(store, "ms/ms é", MSMS_UNKNOWNS, tolerance="0.5Da", hits=1)
    tables["fdr"] = store.psm.open("ids").fdr("charge = 2")
    for name in store.maldi.models()["name"].to_pylist():
        tables[name] = store.maldi.predict(name, MALDI_UNKNOWNS).drop_columns("file")
    tables["scores"] = store.maldi.scores("rf")
    return tables


def main():
    os.environ["LOGNAME"] = "chemist"
    folder = HERE / f"format-{FORMAT_VERSION}"
    folder.mkdir()
    store = speclib.open(folder / "store")
    fill(store)
    (store.path / "write.lock").unlink(missing_ok=True)
    stored = {
        name: {"rows": len(t), "columns": t.column_names, "sha256": digest(t, t.column_names)}
        for name, t in stored_tables(store).items()
    }
    calculated = {name: rows_of(table) for name, table in calculated_tables(store).items()}
    for name, tables in (("stored", stored), ("calculated", calculated)):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in tables.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
