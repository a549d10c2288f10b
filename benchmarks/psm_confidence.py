"""Time `psm confidence`: its rescoring beside mokapot's, and its memory on ten million rows.

    python -m benchmarks.psm_confidence rescore FILE... --peer PYTHON
    python -m benchmarks.psm_confidence memory FILE... [--rows N]

FILE is a search with decoys. PYTHON has mokapot 0.10, which needs older versions of numpy and
pandas than speclib.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

import speclib
from speclib.psm.stored.chain import Psms
from speclib.support.options import thread_count

_ROUNDS = 3
# It has read its file and compiled its kernels before the clock starts, and writes nothing.
_PEER = """
import json, sys, time, mokapot, numpy
psms, workers, seed = mokapot.read_pin(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
mokapot.qvalues.tdc(numpy.arange(4.0), numpy.array([False, True, False, True]))
wall, cpu = time.perf_counter(), time.process_time()
found, _ = mokapot.brew(psms, max_workers=workers, rng=seed)
wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
print(json.dumps([wall, cpu, int(found.accepted["psms"])]))
"""


class Timing(NamedTuple):
    wall: float
    cpu: float
    note: Any

    def __str__(self) -> str:
        return f"{self.wall:6.2f} s wall {self.cpu:6.2f} s CPU  {self.note}"


def timed(work: Callable[[], Any]) -> Timing:
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return Timing(time.perf_counter() - wall, time.process_time() - cpu, result)


def whole_command(*words: object, **environment: str) -> Timing:
    """The note is the most memory that the process held, as the kernel counts it."""
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, words)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(map(str, words))}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Timing(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, f"{peak:,.0f} MB")


def psm_command(folder: Path, *words: object) -> Timing:
    return whole_command(
        sys.executable, "-m", "speclib_cli", "--store", folder / "store", "psm", *words
    )


def time_rescoring(psms: Psms, folder: Path, peer: str) -> None:
    """Both get the same features. mokapot gets one BLAS thread, and its best number of workers."""
    psms.export(pin := folder / "search.pin")
    one_thread = {"OPENBLAS_NUM_THREADS": "1"}

    def mokapot(workers: int, seed: int) -> Timing:
        words = [peer, "-c", _PEER, str(pin), str(workers), str(seed)]
        done = subprocess.run(words, capture_output=True, check=True, env=os.environ | one_thread)
        return Timing(*json.loads(done.stdout))

    ours, theirs = [], []
    for seed in range(_ROUNDS):
        ours.append(timed(lambda: psms.confidence(rescore=True)["accepted"][0].as_py()))
        theirs += [(mokapot(workers, seed), workers) for workers in {1, thread_count(None)}]
    print("PSMs at 1%:", ours[0].note, "and by mokapot", sorted({x.note for x, _ in theirs}))
    best, workers = min(theirs)
    cpu = min(each.cpu for each, _ in theirs)
    _compare("In Python", min(ours), best._replace(cpu=cpu))
    words = ["-m", "mokapot.mokapot", pin, "-d", folder, "-w", workers]
    pairs = [
        (
            psm_command(folder, "confidence", "search", "--rescore"),
            whole_command(peer, *words, **one_thread),
        )
        for _ in range(_ROUNDS)
    ]
    _compare("As commands", *(min(each)._replace(note="") for each in zip(*pairs, strict=True)))
    print(
        f"  psm import of the PIN file, once  {psm_command(folder, 'import', pin, '--name', 'pin')}"
    )


def _compare(title: str, ours: Timing, theirs: Timing) -> None:
    print(f"{title}\n  speclib {ours}\n  mokapot {theirs}")
    print(f"  {theirs.wall / ours.wall:.1f} times as fast; by CPU time {theirs.cpu / ours.cpu:.1f}")


def grown(search: pa.Table, rows: int) -> Iterator[pa.RecordBatch]:
    """Simulate a study by repeating a search. Runs share their peptides and proteins with few."""
    for number in range(-(-rows // len(search))):
        letters = "".join("ACDEFGHILM"[int(digit)] for digit in str(number % 200))
        changed = {
            "spectrum_file": pa.repeat(f"run{number}.mzML", len(search)),
            "peptide": pc.utf8_replace_slice(search["peptide"], 3, 3, letters),
            "accession": pc.binary_join_element_wise(search["accession"], str(number % 20), "_"),
        }
        yield from pa.table(
            dict(zip(search.column_names, search.columns, strict=True)) | changed
        ).to_batches()


def store_study(store: Path, rows: int) -> None:
    psm = speclib.open(store).psm
    psms = psm.open("search")
    derived = ("id_file", "sequence", "pre", "post", "peptide_mod", "ppm_error", "num_")
    search = psms.to_arrow([name for name in psms.columns if not name.startswith(derived)])
    study = pa.RecordBatchReader.from_batches(search.schema, grown(search, rows))
    print(f"{len(psm.import_table(study, 'study')):,} rows, simulated by repeating the search")


def measure_memory(folder: Path, rows: int) -> None:
    # A child starts with its parent's peak memory, so this process must stay small.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(store_study, folder / "store", rows).result()
    for flags in ([], ["--rescore"], ["--save", "assessed"]):
        print(
            "psm confidence "
            f"{' '.join(flags):16}{psm_command(folder, 'confidence', 'study', *flags)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["rescore", "memory"])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--peer", default=sys.executable)
    parser.add_argument("--rows", type=int, default=10_000_000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="speclib-benchmark-") as name:
        psms = speclib.open(Path(name) / "store").psm.import_files(given.files, "search")
        if given.part == "rescore":
            time_rescoring(psms, Path(name), given.peer)
        else:
            measure_memory(Path(name), given.rows)


if __name__ == "__main__":
    main()
