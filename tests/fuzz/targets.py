"""Each parser, and what must hold of whatever it accepts."""

import io
import math
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import speclib
from speclib import maldi
from speclib.chemistry.adducts import parse_adduct
from speclib.chemistry.formula import hill_formula, monoisotopic_mass, parse_formula
from speclib.files.sources import find_sources
from speclib.files.text import TextLines
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.reader import read_batches
from speclib.maldi.formats.files import Origin
from speclib.maldi.formats.labels import read_labels, rows_for
from speclib.nist.results import read_results
from speclib.psm.formats import columns as psm_columns
from speclib.psm.formats import files as psm_files
from speclib.psm.formats import merge as psm_merge
from speclib.psm.formats.conversion import read_conversion_table
from speclib.psm.formats.fasta import read_proteins, write_proteins
from speclib.search.settings import Tolerance
from speclib.support.arrays import MAX_INTENSITY, MAX_MZ
from speclib.support.errors import NotFoundError, SettingsError
from tests.fuzz import seeds
from tests.fuzz.mutations import mutated, overwritten

FILE = "fuzzed"


class Case(NamedTuple):
    # In a folder of its own.
    path: Path
    draw: Random
    # Take the result on into a store, which costs as much as fifty plain cases.
    goes_on: bool

    def store(self):
        return speclib.open(self.path.parent / "store")


class Target(NamedTuple):
    check: Callable[[Case], None]
    seeds: list[bytes]
    mutate: Callable[[Random, bytes], bytes] = mutated


def _everything(path, options):
    spectra, notes = [], []
    with find_sources(path) as sources:
        for batch in read_batches(sources, options, as_queries=True):
            notes += batch.numbered_notes(len(spectra))
            fallbacks = [batch.fallbacks.get(row) for row in range(len(batch.lines))]
            spectra += zip(batch.spectra.to_pylist(), batch.lines, fallbacks, strict=True)
    return spectra, sorted(notes, key=repr)


def _assert_sound(row):
    assert row["name"]
    assert row["mz"] == sorted(row["mz"])
    assert len(row["mz"]) == len(row["intensity"]) == row["num_peaks"]
    assert row.get("annotation") is None or len(row["annotation"]) == row["num_peaks"]
    assert all(0 <= mz <= MAX_MZ for mz in row["mz"])
    assert all(0 <= height <= MAX_INTENSITY for height in row["intensity"])
    assert max(row["intensity"]) > 0
    assert all(0 < each < math.inf for each in row.values() if isinstance(each, float))
    assert (row["precursor_mz"] or 0) <= MAX_MZ


def _assert_written(numbers, path):
    """Each number must have its significant digits in the file, whatever marks stand between."""
    # One NUL is what UTF-16 leaves between digits. A longer gap, or a power, parts them.
    text = re.sub(rb"\0{4,}", b"|", path.read_bytes()).decode(errors="replace")
    text = re.sub("[.,' \xa0\0\ufeff]", "", text.replace("\uff11", "1"))
    # Past a double's digits, rounding changes them all.
    for number in set() if "9" * 15 in text else set(numbers):
        digits = f"{abs(number):.14e}".partition("e")[0].replace(".", "").rstrip("0")
        assert len(digits) > 9 or abs(number) < 1e-300 or digits in text, f"{number} is made up"


def spectra(case):
    table = speclib.read_spectra(case.path)
    rows = table.to_pylist()
    for row in rows:
        _assert_sound(row)
    if case.draw.random() < 0.2:
        pair = table.slice(0, 1), table.slice(len(table) - 1)
        assert -0.5 <= speclib.score_pair(*pair, algorithm="identity")["score"] <= 999.5
        assert 0 <= speclib.score_pair(*pair, algorithm="entropy", match="open")["score"] <= 1
    if case.goes_on:
        _import_search_and_export(case, table)
    return rows


def _import_search_and_export(case, queries):
    store = case.store()
    try:
        store.import_library(case.path, "lib", threads=1, neutralize=case.draw.random() < 0.2)
    except speclib.SpeclibError as error:
        assert "can only be searched with" in str(error), error
        return
    stored = store.sql("FROM spectra ORDER BY spectrum_no")
    for row in stored.to_pylist():
        _assert_sound(row)
    assert stored["mz"].to_pylist() == queries["mz"].to_pylist()
    for options in ({"algorithm": "identity"}, {"algorithm": "cosine", "match": "open"}):
        # A library may hold no spectrum of the kind that an algorithm compares.
        with suppress(NotFoundError):
            hits = store.search(queries.slice(0, 3), threads=1, **options)
            assert all(-0.5 <= score <= 999.5 for score in hits["score"].to_pylist())
    exported = case.path.with_name(
        f"export.{case.draw.choice(['msp', 'mgf', 'parquet', 'mzlib.txt'])}"
    )
    store.export("lib", exported)
    kept = ["mz", "intensity", "precursor_mz", "exact_mass", "retention_index"]
    assert (
        speclib.read_spectra(exported).select(kept).to_pydict() == stored.select(kept).to_pydict()
    )


def written_spectra(case):
    _assert_written(
        [each for row in spectra(case) for each in row["mz"] + row["intensity"]], case.path
    )


def msp(case):
    options = ReadOptions(case.draw.random() < 0.7, case.draw.choice(["min", "s"]))
    with patch("speclib.formats.readers.msp.FAST_PATH_CHARACTERS", math.inf):
        general = _everything(case.path, options)
    block = case.draw.choice([600, 1 << 21])
    with (
        patch("speclib.formats.readers.msp.FAST_PATH_CHARACTERS", 0),
        patch("speclib.files.text.BLOCK_BYTES", block),
    ):
        assert _everything(case.path, options) == general, "the fast path differs"
    written_spectra(case)


def mzml(case):
    for row in spectra(case):
        # The arrays have checksums, so they can at most be swapped.
        assert set(row["mz"] + row["intensity"]) <= {110.0713, 138.0662, 20.5, 100}


def archive(case):
    found = speclib.read_spectra(case.path)
    with find_sources(case.path) as sources:
        sources[0].fingerprint()
    (plain := case.path.with_name("plain")).write_bytes(seeds.PACKED_TEXT)
    # What is left of a file may be a peak list.
    assert found == speclib.read_spectra(plain) or found["name"].to_pylist() == [FILE]


def text(case):
    data = case.path.read_bytes()
    lines = list(TextLines(io.BytesIO(data), FILE))
    assert not re.search("[\0\r\n]", "".join(lines))
    # The first block has to show the encoding, and a run of NULs may count as two.
    if b"\0" not in data:
        with patch("speclib.files.text.BLOCK_BYTES", case.draw.randint(2, 40)):
            assert list(TextLines(io.BytesIO(data), FILE)) == lines


def identifications(case):
    with find_sources(case.path) as sources:
        batches = list(psm_files.read_identifications(sources[0], psm_columns.ReadOptions()))
    merger = psm_merge.Merger()
    names = merger.add(FILE, map(psm_merge.column_types, batches))
    for batch in batches:
        for row in (
            psm_merge.convert(batch, names, merger.schema())
            .select([name for name in merger.schema().names if name in psm_columns.RESERVED])
            .to_pylist()
        ):
            assert None not in (row["is_decoy"], row["spectrum_id"], row["spectrum_file"])
            assert all(math.isfinite(each) for each in row.values() if isinstance(each, float))
    if case.goes_on and batches:
        psms = case.store().psm.import_files(case.path, "psms", threads=1)
        assert len(psms.to_arrow()) == sum(map(len, batches))
        psms.fdr()
        with suppress(NotFoundError):
            psms.modifications()
        try:
            psms.export(case.path.with_name("exported.pin"))
            counts = psms.confidence(rescore=True, fdr=1, save="assessed")["accepted"].to_pylist()
        except speclib.SpeclibError as error:
            assert re.search("no decoy|no target|No column is known|No score", str(error))
        else:
            assert len(psms) >= counts[0] >= counts[1]


def fasta(case):
    proteins = read_proteins(case.path)
    assert all(re.fullmatch("[A-Z*-]*", each) for each in proteins.values())
    write_proteins(copy := case.path.with_name("copy"), proteins)
    assert list(read_proteins(copy)) == list(proteins)


def conversion(case):
    assert all(all(row.values()) for row in read_conversion_table(case.path).to_pylist())


def profiles(case, path=None):
    found = list(maldi.read_spectra(path or case.path, threads=1))
    for _, mz, intensity in found:
        assert len(mz) == len(intensity) and np.isfinite(intensity).all()
        assert 0 <= mz[0] < mz[-1] <= MAX_MZ and (np.diff(mz) >= 0).all()
    if case.goes_on and found:
        with suppress(speclib.SpeclibError):
            for peaks in maldi.find_peaks(found, threads=1):
                assert np.isfinite(peaks.mz).all() and np.isfinite(peaks.intensity).all()
    return found


def maldi_text(case):
    for _, mz, intensity in profiles(case):
        _assert_written([*mz, *intensity], case.path)
        with patch("speclib.maldi.formats.text.plain_columns", return_value=None):
            try:
                [by_line] = maldi.read_spectra(case.path, threads=1)
            except speclib.SpeclibError as error:
                raise AssertionError("only the bulk parser accepts it") from error
        assert np.array_equal(by_line[1:], (mz, intensity)), "the bulk parser differs"


def bruker(case):
    (folder := case.path.with_suffix(".spot")).mkdir()
    (folder / "acqu").write_bytes(case.path.read_bytes())
    counts = seeds.PROFILE.intensity.astype("<i4").tobytes()
    (folder / "fid").write_bytes(case.draw.choice([counts, mutated(case.draw, counts)]))
    profiles(case, folder)


def labels(case):
    table = read_labels(case.path)
    assert all(set(row.labels) <= set(table.columns) for row in table.rows)
    rows_for(table, [Origin(("/", "a.txt")), Origin(("/", "b", "c.txt"), scan="1")])


def nist(case):
    with find_sources(case.path) as sources:
        hits = [hit for unknown in read_results(sources[0]) for hit in unknown.hits]
    numbers = [each for hit in hits for each in hit.values() if isinstance(each, float)]
    assert all(map(math.isfinite, numbers))
    if case.goes_on:
        assert len(case.store().nist.import_results(case.path, save="hits")) == len(hits)


def _typed(case):
    return case.path.read_bytes().decode(errors="replace")


def _refused():
    return SettingsError(f"{FILE} is invalid.")


def formula(case):
    if (atoms := parse_formula(_typed(case))) is None:
        raise _refused()
    assert parse_formula(hill_formula(atoms)) == atoms
    assert 0 < monoisotopic_mass(atoms) < math.inf


def adduct(case):
    if (found := parse_adduct(_typed(case))) is None:
        raise _refused()
    assert parse_adduct(found.normal_form) == found
    assert math.isfinite(found.mz(100))


def tolerance(case):
    assert all(0 <= each <= 10_000 for each in Tolerance.parse(FILE, _typed(case)))


def _parquet_target(check, table):
    def mutate(draw, data):
        if draw.random() < 0.7:
            return overwritten(draw, data)
        name = draw.choice([*table.column_names, "other", "ms_level", "rank", "modification"])
        columns = dict(zip(table.column_names, table.columns, strict=True))
        return seeds.parquet_of(table.from_pydict(columns | {name: draw.choice(seeds.ODD_COLUMNS)}))

    files = [
        seeds.parquet_of(table, compression=each, store_schema=each == "zstd")
        for each in ("none", "zstd")
    ]
    return Target(check, files, mutate)


def _either(draw, data):
    return draw.choice([mutated, overwritten, overwritten])(draw, data)


TARGETS = {
    "msp": Target(msp, seeds.MSP),
    "mgf": Target(written_spectra, seeds.MGF),
    "massbank": Target(msp, seeds.MASSBANK),
    "jcamp": Target(spectra, seeds.JCAMP),
    "mzml": Target(mzml, seeds.MZML),
    "mzxml": Target(spectra, seeds.MZXML),
    "json": Target(written_spectra, seeds.JSON),
    "sdf": Target(written_spectra, seeds.SDF),
    "mzspeclib": Target(written_spectra, seeds.MZSPECLIB),
    "sirius": Target(written_spectra, seeds.SIRIUS),
    "mat": Target(written_spectra, seeds.MAT),
    "elu": Target(written_spectra, seeds.ELU),
    "peak-list": Target(written_spectra, seeds.PEAK_LISTS),
    "parquet": _parquet_target(spectra, seeds.SPECTRA),
    "archive": Target(archive, seeds.ARCHIVES, _either),
    "text": Target(text, seeds.TEXTS),
    "mzidentml": Target(identifications, seeds.MZIDENTML),
    "psm-table": Target(identifications, seeds.PSM_TABLES),
    "psm-engine": Target(identifications, seeds.ENGINE_TABLES),
    "pepxml": Target(identifications, seeds.PEPXML),
    "psm-parquet": _parquet_target(identifications, seeds.MATCHES),
    "fasta": Target(fasta, seeds.FASTA),
    "conversion": Target(conversion, seeds.CONVERSIONS),
    "maldi-text": Target(maldi_text, seeds.MALDI_TEXTS),
    "maldi-mzml": Target(profiles, seeds.MALDI_MZML),
    "maldi-mzxml": Target(profiles, seeds.MALDI_MZXML),
    "bruker": Target(bruker, seeds.BRUKER),
    "labels": Target(labels, seeds.LABELS),
    "nist": Target(nist, seeds.NIST),
    "formula": Target(formula, seeds.FORMULAS),
    "adduct": Target(adduct, seeds.ADDUCTS),
    "tolerance": Target(tolerance, seeds.TOLERANCES),
}
