"""Time the peptide identifications beside their peers.

    python -m benchmarks.psm_speed read|scale|cores|fdr FILE.mzid.gz

FILE is c_elegans.mzid.gz of MSnID, or another MS-GF+ result. Peak memory needs Linux.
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
from speclib.formats.fasta import one_source
from speclib.formats.psm_columns import ReadOptions
from speclib.formats.psm_files import read_identifications
from speclib.formats.psm_merge import Merger, column_types, convert
from speclib.options import thread_count

CRITERIA = ["abs(ppm_error) <", '-log10("MS-GF:SpecEValue") >']
# The peak that getrusage reports would include that of this process, from before the fork.
WITH_PEAK = """
import atexit, sys
from speclib_cli.main import main
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
main()"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def command(store: Path, *words: object) -> tuple[float, float]:
    """Return the seconds and peak megabytes of a `speclib psm` command, start-up included."""
    line = [sys.executable, "-c", WITH_PEAK, "--store", str(store), "psm", *map(str, words)]
    started = time.perf_counter()
    status = subprocess.run(line, check=True, capture_output=True, text=True).stderr
    return time.perf_counter() - started, int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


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
    floor, reading = seconds(lambda: bare_expat(path), 5), seconds(lambda: into_arrow(path), 5)
    peer = seconds(lambda: with_pyteomics(path), 2)
    print(f"bare expat     {floor:6.2f} s")
    print(f"into Arrow     {reading:6.2f} s  {reading / floor:.1f} x expat")
    print(f"pyteomics      {peer:6.2f} s  {peer / floor:.1f} x expat, no references resolved")
    best, exact = psms.optimize(CRITERIA), seconds(lambda: psms.optimize(CRITERIA))
    print(f"exact optimum  {exact:6.2f} s  {exact / reading:.2f} x reading, n = {best.n}")
    importing, _ = command(folder / "store", "import", path, "--name", "two")
    options = [word for each in CRITERIA for word in ("--criterion", each)]
    optimizing, _ = command(folder / "store", "optimize", "one", *options)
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
    store = folder / "store"
    one, one_peak = min(command(store, "import", path, "--name", name) for name in "ab")
    ten, ten_peak = command(store, "import", grown(path, 10), "--name", "ten")
    rows = {row["name"]: row["rows"] for row in speclib.open(store).psm.datasets().to_pylist()}
    print(f"psm import, {rows['a']:,} rows   {one:6.2f} s  {one_peak:.0f} MB")
    print(f"psm import, {rows['ten']:,} rows  {ten:6.2f} s  {ten_peak:.0f} MB  {ten / one:.1f} x")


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
    ceiling = cores * seconds(lambda: spin(1), 2) / seconds(lambda: spin(cores), 2)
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
