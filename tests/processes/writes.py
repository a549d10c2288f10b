"""Every kind of write, and a store for them to change."""

import speclib
from speclib_schema.views import VIEWS
from tests.contents import (
    EI,
    MALDI_LABELS,
    MALDI_UNKNOWNS,
    MSMS,
    MSMS_UNKNOWNS,
    MZID,
    NIST_RESULTS,
    PSM_TABLE,
    read_views,
    searched,
)
from tests.helpers import SAMPLES

_PLAIN = {"curate": False, "threads": 1}
_SAVE = {"replace": True, "threads": 1}


def _import_set(store, name):
    folder = SAMPLES / "simulated_maldi"
    store.maldi.import_set(folder, name, labels=MALDI_LABELS, alignment="none", **_SAVE)


def _train(store, name):
    store.maldi.train("set", name, label="species", model="fast", folds=2, **_SAVE)


WRITES = {
    "import": lambda store: store.import_library(MSMS, "new", threads=1),
    "append": lambda store: store.import_library(MSMS, "ei", append=True, **_PLAIN),
    "replace": lambda store: store.import_library(MSMS, "ei", replace=True, **_PLAIN),
    "add": lambda store: store.add_spectra("ei", MSMS),
    "add-new": lambda store: store.add_spectra("new", MSMS_UNKNOWNS, set={"name": "A"}),
    "edit": lambda store: store.edit_spectra("ei", 2, set={"name": "Corrected"}),
    "delete": lambda store: store.delete_spectra("ei", where="spectrum_no % 2 = 0"),
    "derive": lambda store: store.derive("new", "ei", merge_replicates=True, threads=1),
    "restore": lambda store: store.restore("ei", 1),
    "remove": lambda store: store.remove_library("ei"),
    "reindex": lambda store: store.reindex("ei", bin_boundary=0.5, threads=1),
    "gc": lambda store: store.gc(grace_hours=0),
    "save": lambda store: searched(store, "ei", save="new", threads=1),
    "save-again": lambda store: searched(store, "ei", save="run", hits=2, **_SAVE),
    "remove-hitlist": lambda store: store.remove_hitlist("run"),
    "nist-import": lambda store: store.nist.import_results(NIST_RESULTS, save="new"),
    "psm-import": lambda store: store.psm.import_files(PSM_TABLE, "new", threads=1),
    "psm-append": lambda store: store.psm.import_files(PSM_TABLE, "ids", append=True, threads=1),
    "psm-save": lambda store: store.psm.open("ids").filter("charge = 2").save("ids", replace=True),
    "psm-remove": lambda store: store.psm.remove("ids"),
    "maldi-import": lambda store: _import_set(store, "new"),
    "maldi-train": lambda store: _train(store, "new"),
    "maldi-predict": lambda store: store.maldi.predict("fast", MALDI_UNKNOWNS, save="new", **_SAVE),
    "maldi-remove": lambda store: store.maldi.remove_model("fast"),
}


def fill(store):
    store.import_library(MSMS, "ei", **_PLAIN)
    searched(store, "ei", SAMPLES / "simulated_msms_unknowns.mgf", save="early")
    store.import_library(EI, "ei", replace=True, **_PLAIN)
    # This leaves version 1 without indexes, for `restore` to build.
    store.gc(grace_hours=0)
    store.import_library(EI, "ei", replace=True, **_PLAIN)
    store.edit_spectra("ei", 1, set={"name": "Edited"})
    searched(store, "ei", save="run")
    store.psm.import_files(MZID, "ids")
    _import_set(store, "set")
    _train(store, "fast")


def state_of(path):
    """Return all that a user can see of a store, after checking its files."""
    store = speclib.open(path)
    assert not store.check()
    views = [view.name for view in VIEWS if view.name not in ("maldi_profiles", "peaks")]
    state = read_views(store, views)
    if store.sql("FROM libraries WHERE name = 'ei' AND ei_spectra > 0"):
        state["search"] = searched(store, "ei")
    return state
