"""Time the peptide identifications beside their peers.

    python -m benchmarks.psm_speed read|scale|cores|fdr FILE.mzid.gz

FILE is c_elegans.mzid.gz of MSnID, or another MS-GF+ result.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

import speclib
from benchmarks.common import Usage, run_speclib, seconds
from benchmarks.growth import Commands, report, run_all
from speclib.files.sources import one_source
from speclib.psm.formats.columns import ReadOptions
from speclib.psm.formats.files import read_identifications
from speclib.psm.formats.merge import Merger, column_types, convert
from speclib.support.options import thread_count

CRITERIA = ["abs(ppm_error) <", '-log10("MS-GF:SpecEValue") >']
_CRITERION_FLAGS = [word for each in CRITERIA for word in ("--criterion", each)]


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    return min(seconds(work) for _ in range(repeats))


def command(store: Path, *words: object) -> Usage:
    return run_speclib(store, "psm", *words)


def bare_expat(path: Path) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: None
    parser.Parse(path.read_bytes(), True)


def into_arrow(path: Path) -> pa.Table:
    with one_source(path) as source:
        batches = list(read_identifications(source, ReadOptions()))
    merger = Merger()
    names = merger.add(path.name, map(column_types, batches))
    return pa.Table.from_batches([convert(each, names, merger.schema()) for each in batches])


def with_pyteomics(path: Path) -> None:
    from pyteomics import mzid

    # An empty vocabulary spares it a download and the lookups.
    terms: dict[str, object] = defaultdict(lambda: SimpleNamespace(name=None, relationship=()))
    with mzid.MzIdentML(str(path), retrieve_refs=False, use_index=False, cv=terms) as reader:
        for _ in reader:
            pass


def time_reading(path: Path, folder: Path) -> None:
    psms = speclib.open(folder / "store").psm.import_files(path, "one")
    floor, reading = fastest(lambda: bare_expat(path), 5), fastest(lambda: into_arrow(path), 5)
    peer = fastest(lambda: with_pyteomics(path), 2)
    print(f"bare expat     {floor:6.2f} s")
    print(f"into Arrow     {reading:6.2f} s  {reading / floor:.1f} x expat")
    print(f"pyteomics      {peer:6.2f} s  {peer / floor:.1f} x expat, no references resolved")
    best, exact = psms.optimize(CRITERIA), fastest(lambda: psms.optimize(CRITERIA))
    print(f"exact optimum  {exact:6.2f} s  {exact / reading:.2f} x reading, n = {best.n}")
    importing, _ = command(folder / "store", "import", path, "--name", "two")
    optimizing, _ = command(folder / "store", "optimize", "one", *_CRITERION_FLAGS)
    print(f"as commands: psm import {importing:.2f} s, psm optimize {optimizing:.2f} s")


def grown(path: Path, times: int) -> Path:
    """Repeat the proteins, peptides and results of a file under new ids."""
    own_ids = re.compile(r'\b((?:id|peptide_ref|dBSequence_ref|peptideEvidence_ref|spectrumID)=")')
    parts = re.split(
        r"(?s)((?<=\s)<DBSequence .*(?=</SequenceCollection>)"
        r"|<SpectrumIdentificationResult .*</SpectrumIdentificationResult>)",
        path.read_text(),
    )
    target = path.with_name(f"times{times}.mzid")
    with target.open("w") as file:
        for at, part in enumerate(parts):
            copies = (own_ids.sub(rf"\1c{copy}_", part) for copy in range(times))
            file.writelines(copies if at % 2 else [part])
    return target


def time_scaling(path: Path, folder: Path) -> None:
    def usages(times: int) -> dict[str, Usage]:
        score = ["--score", "MS-GF:SpecEValue <", "--format", "csv"]
        commands: Commands = {
            "psm import": ["psm", "import", grown(path, times), "--name", "d"],
            "psm fdr": ["psm", "fdr", "d"],
            "psm optimize": ["psm", "optimize", "d", *_CRITERION_FLAGS],
            "psm qvalues": ["psm", "qvalues", "d", *score],
            "psm parsimony": ["psm", "parsimony", "d", "--save", "p"],
        }
        return run_all(folder / "store", commands)

    report("The file, and ten times as much", usages(1), usages(10))


def time_cores(path: Path, folder: Path) -> None:
    """A busy machine has fewer cores than it lists, so plain loops show what is there to gain."""
    cores = thread_count(None)

    def spin(processes: int) -> None:
        line = [sys.executable, "-c", "sum(range(60_000_000))"]
        for process in [subprocess.Popen(line) for _ in range(processes)]:
            process.wait()

    store = folder / "store"
    words = ["import", *[path] * 8, "--name", "eight", "--replace"]
    serial, _ = command(store, *words, "--threads", 1)
    parallel, _ = command(store, *words)
    ceiling = cores * fastest(lambda: spin(1), 2) / fastest(lambda: spin(cores), 2)
    print(f"8 files: {serial:.2f} s on one core, {parallel:.2f} s on {cores}")
    print(f"speed-up {serial / parallel:.1f} x; that of plain loops {ceiling:.1f} x")


def time_fdr(path: Path, folder: Path) -> None:
    psm = speclib.open(folder / "store").psm
    kept = ["spectrum_id", "peptide", "accession", "is_decoy", "charge", "MS-GF:SpecEValue"]
    run = psm.import_files(path, "one").to_arrow([*kept, "experimental_mz", "calculated_mz"])
    runs = []
    for number in range(-(-10_000_000 // len(run))):
        # Every run has its own spectra, and one in twenty shares its proteins.
        suffix = pc.binary_join_element_wise(run["accession"], str(number % 20), "_")
        copy = run.set_column(2, "accession", suffix)
        runs.append(copy.append_column("spectrum_file", pa.repeat(f"run{number}.mzML", len(run))))
    started = time.perf_counter()
    big = psm.import_table(pa.concat_tables(runs), "big")
    print(f"import_table, {len(big):,} rows  {time.perf_counter() - started:.1f} s")
    for where in ("true", '"MS-GF:SpecEValue" < 1e-10'):
        took, peak = command(folder / "store", "fdr", "big", "--where", where)
        print(f"psm fdr --where '{where}'  {took:.2f} s  {peak:.0f} MB")


PARTS = {"read": time_reading, "scale": time_scaling, "cores": time_cores, "fdr": time_fdr}


def main() -> None:
    if len(sys.argv) != 3 or sys.argv[1] not in PARTS:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder, one_source(sys.argv[2]) as source:
        plain = Path(folder) / "one.mzid"
        with source.open() as stream:
            plain.write_bytes(stream.read())
        PARTS[sys.argv[1]](plain, Path(folder))


if __name__ == "__main__":
    main()
