"""How often `identify` is right and how honest it is, beside the plain scores, and its speed.

The unknowns are MassBank's query files without names, formulas or structures. The models were
fitted to other compounds. Each figure is over several seeded choices of the compounds taken out.
"""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import speclib
from benchmarks.common import medians, started
from fitting.measures import calibration_gap, right_at_precision
from speclib.support.arrays import Flags, Floats, floats_of

_MEASURED = ("mz", "intensity", "precursor_mz", "ion_mode", "ms_level", "retention_index")
_COMPOUND = "coalesce(left(inchikey, 14), '')"
_LAB = "split_part(accession, '-', 2)"


class Firsts(NamedTuple):
    """The first hits of a batch."""

    score: Floats
    q_value: Floats
    is_right: Flags
    # The number of unknowns whose compound was in the libraries.
    present: int

    @property
    def right(self) -> float:
        return float(self.is_right.sum() / self.present)

    @property
    def found_at_90(self) -> float:
        return right_at_precision(self.score, self.is_right) / self.present

    @property
    def gap(self) -> float:
        return calibration_gap(self.score, self.is_right)

    @property
    def accepted(self) -> Flags:
        """Say which of the hits with a q-value of at most 0.1 are right."""
        return self.is_right[self.q_value <= 0.1]


class Trial:
    """A file of queries against a store with all of MassBank."""

    def __init__(self, store: speclib.Store, path: Path, other_labs: bool = False) -> None:
        queries = speclib.read_spectra(path)
        self._store, self._conditions = store, ["true"]
        self.keys = np.array([key[:14] for key in queries["inchikey"].to_pylist()])
        self.unknowns = pa.table({name: queries[name] for name in _MEASURED})
        if other_labs:
            labs = [each.split("-")[1] for each in queries["accession"].to_pylist()]
            self._conditions = [
                f"{_COMPOUND} || {_LAB} NOT IN {_listed(self.keys + np.array(labs))}"
            ]
            kind = queries["kind"][0].as_py()
            sql = f"SELECT {_COMPOUND} FROM spectra WHERE kind = ? AND {self._conditions[0]}"
            is_left = np.isin(self.keys, list(set(store.sql(sql, [kind])[0].to_pylist())))
            self.keys, self.unknowns = self.keys[is_left], self.unknowns.filter(is_left)

    def firsts(self, share: float = 1, seed: int = 0, alone: bool = False, **search: Any) -> Firsts:
        """Keep a share of the unknowns' compounds, or only those. With options, search instead."""
        compounds = np.random.default_rng(seed).permutation(np.unique(self.keys))
        absent = compounds[round(share * len(compounds)) :]
        where = " AND ".join([*self._conditions, f"{_COMPOUND} NOT IN {_listed(absent)}"])
        where += f" AND {_COMPOUND} IN {_listed(compounds)}" * alone
        find = self._store.search if search else self._store.identify
        hits = find(self.unknowns, hits=1, where=where, **search)
        keys = np.array([(key or "")[:14] for key in hits["inchikey"].to_pylist()])
        return Firsts(
            floats_of(hits["score" if search else "probability"]),
            np.full(len(hits), np.nan) if search else floats_of(hits["q_value"]),
            keys == self.keys[hits["query_no"].to_numpy() - 1],
            int(np.sum(~np.isin(self.keys, absent))),
        )


def _listed(texts: Any) -> str:
    return "(" + ", ".join(f"'{each}'" for each in ["-", *texts]) + ")"


def _print_measures(trial: Trial, algorithm: str, seeds: int) -> None:
    def percent(values: list[float]) -> str:
        return f"{100 * np.mean(values):.1f}% ({100 * min(values):.1f} to {100 * max(values):.1f})"

    methods: dict[str, dict[str, Any]] = {
        algorithm: {"algorithm": algorithm},
        "default search": {"min_matched": 1},
        "identify": {},
    }
    for name, options in methods.items():
        halves = [trial.firsts(0.5, seed, **options) for seed in range(seeds)]
        print(f"  {name}: first hit right {100 * trial.firsts(**options).right:.1f}%,", end=" ")
        print("found at 90%", percent([each.found_at_90 for each in halves]))
    print("  calibration gap", percent([each.gap for each in halves]))
    for share in (0.9, 0.5, 0.1):
        right = np.concatenate([trial.firsts(share, seed).accepted for seed in range(seeds)])
        wrong = (
            f"{np.sum(~right)} of {len(right)}, {100 * np.sum(~right) / max(len(right), 1):.1f}%"
        )
        print(f"  {share:.0%} present: wrong among q <= 0.1, all seeds together: {wrong}")


def _print_small(trial: Trial, seeds: int) -> None:
    runs = [trial.firsts(0.1, seed, alone=True) for seed in range(seeds)]
    right, present = np.concatenate([run.accepted for run in runs]), sum(r.present for r in runs)
    print(f"  a library of only 10% of the compounds, {present} unknowns in all seeds:", end=" ")
    print(f"{len(right)} with q <= 0.1, {np.sum(~right)} of them wrong")


def _print_speed(store: speclib.Store, unknowns: pa.Table) -> None:
    for label, batch in (("a batch", unknowns), ("one query", unknowns.slice(0, 1))):
        jobs = {
            job.__name__: partial(job, batch, threads=1) for job in (store.search, store.identify)
        }
        each = {name: 1000 * time / len(batch) for name, time in medians(jobs, 7).items()}
        print(f"  {label}, ms a query:", ", ".join(f"{n} {ms:.2f}" for n, ms in each.items()))


def main() -> None:
    with started(__doc__, seeds=10) as (arguments, folder):
        store = speclib.open(folder / "store")
        for name in ("ei", "ms2", "other"):
            store.import_library(arguments.data / f"{name}_library.msp.gz", name)
        for name, algorithm in (("ei", "identity"), ("ms2", "entropy")):
            for other_labs in (True, False):
                trial = Trial(store, arguments.data / f"{name}_queries.msp.gz", other_labs)
                print(f"{name}, {len(trial.keys)} queries{', other laboratories' * other_labs}")
                _print_measures(trial, algorithm, arguments.seeds)
            _print_small(trial, arguments.seeds)
            _print_speed(store, trial.unknowns)


if __name__ == "__main__":
    main()
