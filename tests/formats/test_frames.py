"""Spectra given as other packages' objects."""

from types import SimpleNamespace

import duckdb
import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest

from speclib import SpeclibError
from tests.helpers import SAMPLES


def like_matchms(table):
    """tests/formats/test_peers.py tries the real ones."""
    for row in table.to_pylist():
        peaks = SimpleNamespace(mz=np.array(row["mz"]), intensities=np.array(row["intensity"]))
        fields = {"compound_name": row["name"], "ionmode": row["ion_mode"], "smiles": row["smiles"]}
        numbers = {name: row[name] for name in ("precursor_mz", "retention_index")}
        yield SimpleNamespace(peaks=peaks, metadata=fields | numbers)


FORMS = {
    "pandas": lambda table: table.to_pandas(),
    "pandas of dicts": lambda table: pandas.DataFrame(
        table.to_pylist(maps_as_pydicts="strict"), index=range(7, 7 + len(table))
    ),
    "polars": polars.from_arrow,
    "stream": lambda table: table.to_reader(2),
    "batches": lambda table: table.to_batches(2),
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
    "generator": lambda table: iter(table.to_pylist()),
    "matchms": like_matchms,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_is_searched_and_stored_alike(sample_store, ei_unknowns, msms_unknowns, form):
    unknowns, compared = (
        pa.concat_tables([ei_unknowns, msms_unknowns]),
        ["query_name", "name", "score"],
    )
    for find in (sample_store.search, sample_store.identify):
        assert find(form(unknowns)).select(compared) == find(unknowns).select(compared)
    library = sample_store.sql("FROM spectra WHERE spectrum_no < 5 ORDER BY library, spectrum_no")
    sample_store.import_library(form(library), "imported")
    sample_store.add_spectra("added", form(library))
    kept = ["name", "inchikey", "precursor_mz", "kind", "mz", "intensity"]
    for name in ("imported", "added"):
        stored = sample_store.sql("FROM spectra WHERE library = ? ORDER BY spectrum_no", [name])
        assert stored.select(kept) == library.select(kept)


def test_a_frame_gets_the_checks_of_a_file(store):
    frame = pandas.DataFrame(
        {"Compound name": ["A", "B"], "mz": [[41.0], [-1.0]], "intensity": [[5], [5]]}
    )
    report = store.import_library(frame.assign(CAS="58-08-2", lot=[7, None]), "lib")
    assert (report.stored, report.refused, report.notes["line"].to_pylist()) == (1, 1, [2])
    assert store.sql("SELECT cas, extra['lot'] AS lot FROM spectra").to_pylist() == [
        {"cas": "58-08-2", "lot": "7"}
    ]
    with pytest.raises(SpeclibError, match="Give the library a --name"):
        store.import_library(frame)
    with pytest.raises(SpeclibError, match="no 'intensity' column"):
        store.import_library(frame.drop(columns="intensity"), "other")
    store.add_spectra("lib", {"mz": [50], "intensity": [1]}, set={"name": "C"})
    store.import_library(SAMPLES.glob("simulated_ei.msp"), "from a generator of paths")
    assert store.libraries()["spectra"].to_pylist()[1] == 2
