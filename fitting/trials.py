"""Library spectra put to the libraries as unknowns: once with their compound there, once without.

No compound of the reported queries is used as an unknown.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import speclib
from fitting.simulating import made_nominal, measured_again
from speclib.identify.candidates import Sources, candidates_of
from speclib.identify.ei.comparer import EiComparer
from speclib.identify.evidence import Evidence, evidence_of
from speclib.identify.makeup import OF_FORMULA
from speclib.identify.msms.comparer import MsmsComparer
from speclib.identify.options import Tolerances
from speclib.library.stored import StoredLibrary
from speclib.search.queries import as_spectra
from speclib.search.scorer import reordered
from speclib.search.settings import Settings
from speclib.search.top import LIBRARY_SHIFT
from speclib.search.traits import traits_of
from speclib.store import HostedStore
from speclib.support.arrays import Flags, Integers, offsets_from
from speclib_schema.tables import EI

LIBRARIES = ("ei", "ms2", "other")
AS_IS, OTHER_LABS, THINNED, SMALL, ITSELF, NOMINAL, BARE, SIMULATED = SCENES = (
    *("as it is", "other laboratories", "thinned", "50 spectra", "the spectrum itself", "nominal"),
    "no formula",
    "simulated replicates",
)
_MEASURED = ("mz", "intensity", "precursor_mz", "ion_mode", "retention_index", "kind")
_SMALL_LIBRARY = 50


class Trials(NamedTuple):
    evidence: Evidence
    # By candidate.
    is_right: Flags
    # By trial. Trials 2i and 2i + 1 have one unknown, with and without its compound.
    compound: Integers
    scene: Integers
    # 0 if the unknown's own laboratory measured the compound for the libraries, or else 1.
    # Simulated replicates are -1, so that the models can tell where they are unlike real ones.
    case: Integers

    def only(self, is_kept: Flags) -> "Trials":
        candidates = np.flatnonzero(is_kept[self.evidence.query])
        evidence = taken(self.evidence, candidates)
        evidence = evidence._replace(query=(np.cumsum(is_kept) - 1)[evidence.query])
        return Trials(evidence, self.is_right[candidates], *(each[is_kept] for each in self[2:]))

    @property
    def is_present(self) -> Flags:
        return np.asarray(np.arange(len(self.scene)) % 2 == 0)

    @property
    def is_missed(self) -> Flags:
        """Say where the compound was in the libraries, but not among the candidates."""
        found = np.bincount(self.evidence.query, self.is_right, len(self.scene))
        return np.asarray(self.is_present & (found == 0))


class Bank:
    """MassBank's spectra of one kind."""

    def __init__(self, store: Path, data: Path, kind: str, seed: int) -> None:
        hosted = HostedStore(store)
        self.kind, self.random = kind, np.random.default_rng(seed)
        self._libraries = [StoredLibrary(hosted.snapshot(), name) for name in LIBRARIES]
        self._table = hosted.sql(
            f"SELECT {', '.join(_MEASURED)}, list_position(?, library) - 1 AS place, spectrum_no, "
            "coalesce(left(inchikey, 14), '') AS key, split_part(accession, '-', 2) AS lab "
            "FROM spectra WHERE kind = ? AND (kind = 'ei' OR precursor_mz IS NOT NULL) "
            "ORDER BY place, spectrum_no",
            [list(LIBRARIES), kind],
        ).combine_chunks()
        self._place, self._number = (self._table[n].to_numpy() for n in ("place", "spectrum_no"))
        self._hit_keys = (self._place.astype(np.int64) << LIBRARY_SHIFT) + self._number
        keys, self.compound = np.unique(self._table["key"].to_pylist(), return_inverse=True)
        self.lab = np.unique(self._table["lab"].to_pylist(), return_inverse=True)[1]
        queries = speclib.read_spectra(data / f"{'ei' if kind == EI else 'ms2'}_queries.msp.gz")
        reported = [key[:14] for key in queries["inchikey"].to_pylist()]
        self.usable = ~np.isin(keys, ["", *reported])[self.compound]
        self.has_replicate = np.bincount(self.compound)[self.compound] > 1

    def one_of_each(self, is_eligible: Flags, most: int) -> Integers:
        """Draw spectra of different compounds."""
        rows = self.random.permutation(np.flatnonzero(is_eligible))
        firsts = np.unique(self.compound[rows], return_index=True)[1]
        return np.asarray(self.random.permutation(rows[firsts])[:most])

    def same_compound(self, rows: Integers) -> Flags:
        return np.isin(self.compound, self.compound[rows])

    def same_compound_and_lab(self, rows: Integers) -> Flags:
        both = self.compound * 1000 + self.lab
        return np.isin(both, both[rows])

    def unknowns(self, rows: Integers, scene: str) -> pa.Table:
        table = as_spectra(self._table.take(rows).select(_MEASURED))
        simulate = {NOMINAL: made_nominal, SIMULATED: measured_again}.get(scene)
        return simulate(table, self.random) if simulate else table

    def evidence(
        self, unknowns: pa.Table, kept: Flags, bare: float = 0
    ) -> tuple[Evidence, Integers] | None:
        """Search the kept spectra. Also return a spectrum of each candidate.

        The share `bare` of the compounds lose their structure, and most of those their formula too.
        """
        allowed = [library.flags() for library in self._libraries]
        for place, flags in enumerate(allowed):
            flags[self._number[kept & (self._place == place)]] = True
        settings, traits = Settings(), traits_of(unknowns, np.arange(len(unknowns)))
        comparer = (
            EiComparer(unknowns, settings)
            if self.kind == EI
            else MsmsComparer(unknowns, settings, Tolerances())
        )
        sources = Sources(self._libraries, allowed)
        found = next(candidates_of(comparer, traits, sources, settings, 1, sys.maxsize), None)
        if found is None:
            return None
        spectra = found.spectra
        chance = spectra["compound"] % 100 / 100
        mass, makeup = (
            np.where(chance < 0.7 * bare, np.nan, spectra["mass"]),
            spectra["makeup"].copy(),
        )
        makeup[chance < 0.7 * bare] = 0
        makeup[chance < bare, len(OF_FORMULA) :] = 0
        found = found._replace(spectra=spectra.replacing(mass=mass, makeup=makeup))
        evidence, hits = evidence_of(comparer, traits, found)
        rows = self._hit_keys.searchsorted(hits["key"])
        # A record with no key may have joined a compound that has one.
        marks = np.maximum.reduceat(self.compound[rows] * len(kept) + rows, found.starts[:-1])
        smaller = evidence._replace(
            features=evidence.features.astype(np.float32), peaks=evidence.peaks.astype(np.float16)
        )
        return smaller, marks % len(kept)


def trials_of(bank: Bank, draws: dict[str, int], most: int) -> Trials:
    """`draws` says how often each scene is played, each time with at most `most` unknowns."""
    pieces = [
        piece
        for scene, count in draws.items()
        for _ in range(count)
        for piece in _play(bank, scene, most)
    ]
    firsts = offsets_from(np.array([len(piece.scene) for piece in pieces]))
    evidence = joined(
        [p.evidence._replace(query=p.evidence.query + firsts[at]) for at, p in enumerate(pieces)]
    )
    order = np.argsort(evidence.query, kind="stable")
    is_right, *others = (np.concatenate(each) for each in list(zip(*pieces, strict=True))[1:])
    return Trials(taken(evidence, order), is_right[order], *others)


def _play(bank: Bank, scene: str, most: int) -> Iterator[Trials]:
    random, eligible = bank.random, bank.usable & (bank.has_replicate != (scene == SIMULATED))
    needs_others = scene == OTHER_LABS or (scene != AS_IS and random.random() < 0.4)
    if needs_others := needs_others and scene not in (ITSELF, SIMULATED):
        labs = np.bincount(np.unique(bank.compound * 1000 + bank.lab) // 1000)
        eligible = eligible & (labs[bank.compound] > 1)
    rows = bank.one_of_each(eligible, {SMALL: 30, ITSELF: most // 4}.get(scene, most))
    unknowns = bank.unknowns(rows, scene)
    kept = ~bank.same_compound_and_lab(rows) if needs_others else np.ones(len(eligible), np.bool_)
    kept[rows] = scene in (ITSELF, SIMULATED)
    if scene == THINNED:
        few = random.random(len(kept)) < random.choice([0, 0.3])
        few[bank.one_of_each(kept, len(kept))] = True
        kept &= few
    if scene == SMALL:
        kept = _small_library(bank, rows, unknowns, kept)

    has_own = np.isin(bank.compound[rows], bank.compound[kept & bank.same_compound_and_lab(rows)])
    bare = random.choice([0.5, 1.0]) if scene == BARE else 0.0
    halves, pieces, rights = np.arange(len(rows)) % 2, [], []
    for half in (0, 1):
        is_absent = halves == half
        if found := bank.evidence(unknowns, kept & ~bank.same_compound(rows[is_absent]), bare):
            evidence, spectra = found
            rights.append(bank.compound[spectra] == bank.compound[rows][evidence.query])
            pieces.append(evidence._replace(query=2 * evidence.query + is_absent[evidence.query]))
    if pieces:
        case = np.full(len(rows), -1) if scene == SIMULATED else 1 - has_own
        described = bank.compound[rows], np.full(len(rows), SCENES.index(scene)), case
        yield Trials(joined(pieces), np.concatenate(rights), *(e.repeat(2) for e in described))


def _small_library(bank: Bank, rows: Integers, unknowns: pa.Table, kept: Flags) -> Flags:
    """A lab's own library is about one subject, so this one holds near misses of the unknowns."""
    chosen = list(bank.one_of_each(kept & bank.same_compound(rows), len(rows)))
    if found := bank.evidence(unknowns, kept & ~bank.same_compound(rows)):
        evidence, spectra = found
        order = np.lexsort((-evidence.best_score, evidence.query))
        near = order[np.arange(len(order)) - evidence.query.searchsorted(evidence.query) < 4]
        chosen += list(bank.random.permutation(spectra[near])[: _SMALL_LIBRARY - len(rows) // 2])
    return np.isin(np.arange(len(kept)), chosen)


def joined(pieces: list[Evidence]) -> Evidence:
    *columns, _ = (np.concatenate(each) for each in zip(*pieces, strict=True))
    counts = np.concatenate([np.diff(piece.starts) for piece in pieces])
    return Evidence(*columns, offsets_from(counts))  # type: ignore[call-arg]


def taken(evidence: Evidence, candidates: Integers) -> Evidence:
    starts, pairs = reordered(evidence.starts, candidates)
    own = {name: getattr(evidence, name)[candidates] for name in Evidence._fields[:-2]}
    return Evidence(**own, features=evidence.features[pairs], starts=starts)
