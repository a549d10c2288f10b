"""The sample files by name, and ways to read a store that can be compared."""

import io
import re

import speclib
from tests.helpers import SAMPLES

EI, MSMS = SAMPLES / "simulated_ei.msp", SAMPLES / "simulated_msms.msp"
EI_UNKNOWNS = SAMPLES / "simulated_ei_unknowns.msp"
MSMS_UNKNOWNS = SAMPLES / "simulated_msms_unknowns.mgf"
MZID, PSM_TABLE = SAMPLES / "simulated_run1.mzid", SAMPLES / "simulated_run2.tsv"
NIST_RESULTS = SAMPLES / "simulated_srcreslt.txt"
MALDI_LABELS = SAMPLES / "simulated_maldi_labels.csv"
MALDI_UNKNOWNS = SAMPLES / "simulated_maldi_unknowns"
_TIME = re.compile(r"_at$")


def read_views(store, views):
    """Return the rows of some views, in a fixed order and without their times."""
    found = {}
    for view in views:
        table = store.sql(f"FROM {view}")
        table = table.drop_columns(list(filter(_TIME.search, table.column_names)))
        found[view] = sorted(map(repr, table.to_pylist()))
    return found


def exported(store, library, **options):
    sink = io.BytesIO()
    store.export(library, sink, format="msp", **options)
    return sink.getvalue()


def searched(store, library, path=EI_UNKNOWNS, **options):
    return store.search(speclib.read_spectra(path), library, **options)
