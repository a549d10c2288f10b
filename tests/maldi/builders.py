"""Spectra, matrices and files that the MALDI tests make, and the reference files they read."""

import base64
import csv
import functools
import warnings
import zlib
from contextlib import contextmanager

import numpy as np
import pyarrow.csv

from sample_libs.make_maldi_samples import MARKER_MZ, SHARED_MZ, simulate
from speclib import maldi
from tests.helpers import SAMPLES, reference

LIBRARY = SAMPLES / "simulated_maldi"
LABELS = SAMPLES / "simulated_maldi_labels.csv"
UNKNOWNS = SAMPLES / "simulated_maldi_unknowns"
SPECIES = list(MARKER_MZ)
QUICK = {"folds": 2, "tune": 1, "trees": 30, "threads": 1}


def spectrum(seed=0, peaks=SHARED_MZ, name=None):
    heights = dict.fromkeys(peaks, 1500)
    return maldi.Spectrum(name or f"s{seed}", *simulate(heights, np.random.default_rng(seed)))


def as_text(spectrum, row="{:.3f}\t{:.0f}\n"):
    return "".join(row.format(x, y) for x, y in zip(spectrum.mz, spectrum.intensity, strict=True))


def mzml(*spectra, kind="profile spectrum"):
    def term(name, value=""):
        return f'<cvParam cvRef="MS" accession="MS:1" name="{name}" value="{value}"/>'

    def array(name, values):
        terms = "".join(map(term, (name, "64-bit float", "zlib compression")))
        packed = base64.b64encode(zlib.compress(values.tobytes())).decode()
        return f"<binaryDataArray>{terms}<binary>{packed}</binary></binaryDataArray>"

    scans = "".join(
        f'<spectrum id="{name}" defaultArrayLength="{len(mz)}">{term("ms level", 1)}{term(kind)}'
        f"<binaryDataArrayList>{array('m/z array', mz)}{array('intensity array', heights)}"
        "</binaryDataArrayList></spectrum>"
        for name, mz, heights in spectra
    )
    return f'<mzML version="1.1.0"><run><spectrumList>{scans}</spectrumList></run></mzML>'


def planted(seed=0, per_class=15, columns=60):
    """Return noise in which the columns 7, 19 and 42 each mark one of three classes."""
    random = np.random.default_rng(seed)
    classes = np.repeat(np.arange(3), per_class)
    rows = random.normal(5, 1, (len(classes), columns))
    rows[:, [7, 19, 42]] += 5 * np.eye(3)[classes]
    return rows, classes


@contextmanager
def warned():
    """Give a list that holds the warnings' texts once the block has ended."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += [str(each.message) for each in caught]


def expected(name):
    table = pyarrow.csv.read_csv(reference("maldi", "expected", name))
    return {column: table[column].to_numpy() for column in table.column_names}


@functools.cache
def real_set(name):
    """Return a reference set's spectra that are not empty, and their labels, in R's order."""
    folder = reference("maldi", name)
    with (folder / "labels.csv").open() as file:
        rows = {row["file"]: row for row in csv.DictReader(file)}
    with warned():
        spectra = list(maldi.read_spectra([folder / file for file in rows], threads=1))
    return spectra, [rows[each.name] for each in spectra]


@functools.cache
def real_peaks(name):
    with warned():
        return maldi.find_peaks(real_set(name)[0], threads=1)
