"""Which structures of a library hold a SMARTS pattern.

A part's index has each distinct molecule with all its SMILES, with RDKit's pattern fingerprint,
which rules most out, and in RDKit's own form, which loads six times as fast as a SMILES parses.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from rdkit import Chem, DataStructs, rdBase
from rdkit.Chem import rdSubstructLibrary

from speclib.chemistry.structures import molecule_of
from speclib.library.part_reader import PartReader, mapped_index
from speclib.support import feedback
from speclib.support.errors import SettingsError, excerpt
from speclib.support.options import thread_count

# Another release of RDKit may set other bits, and then the index would lose matches.
INDEX = f"structures-1 rdkit={rdBase.rdkitVersion}"
_BITS = 1024
_SCHEMA = pa.schema(
    {"smiles": pa.list_(pa.string()), "bits": pa.binary(_BITS // 8), "molecule": pa.binary()}
)
_STRUCTURES_A_BATCH = 4096
_MOST_THREADS = 4
# Parsing this many takes about half a second.
_WORTH_AN_INDEX = 3000
_MOST_PATTERN_CHARACTERS = 2000


def matching_smiles(readers: Sequence[PartReader], smarts: str) -> list[str]:
    pattern, found, unindexed = _pattern_of(smarts), [], 0
    for reader in readers:
        batches = mapped_index(reader.snapshot, reader.part.indexes.get(INDEX), lambda batch: batch)
        if batches is None:
            distinct = _distinct_smiles(reader)
            unindexed += len(distinct)
            found += [text for text, each in _parsed(distinct) if each.HasSubstructMatch(pattern)]
        else:
            found += [text for batch in batches for text in _matches_in(batch, pattern)]
    if unindexed > _WORTH_AN_INDEX:
        feedback.remark("Run `speclib reindex` once to make searches by substructure quick.")
    if not found and _is_kekule_form(smarts):
        feedback.warn(
            "In SMARTS, capital letters are atoms outside aromatic rings. This ring is written "
            f"{Chem.MolToSmiles(molecule_of(smarts))}."
        )
    return found


def index_batches(reader: PartReader) -> Iterator[pa.RecordBatch]:
    distinct, spellings = _distinct_smiles(reader), defaultdict(list)
    with feedback.progress("Indexing structures", 2 * len(distinct)) as advance:
        for text, molecule in _parsed(distinct):
            # Matching ignores stereochemistry, so stereoisomers are one molecule.
            Chem.RemoveStereochemistry(molecule)
            spellings[Chem.MolToSmiles(molecule, allHsExplicit=True)].append(text)
            advance(1)
        groups = list(spellings.values())
        for start in range(0, len(groups), _STRUCTURES_A_BATCH):
            own = groups[start : start + _STRUCTURES_A_BATCH]
            molecules = (molecule_of(texts[0]) for texts in own)
            rows = [
                {"smiles": texts, "bits": _bits_of(each), "molecule": each.ToBinary()}
                for texts, each in zip(own, molecules, strict=True)
            ]
            yield pa.RecordBatch.from_pylist(rows, _SCHEMA)
            advance(sum(map(len, own)))


def _pattern_of(smarts: str) -> Any:
    text = smarts.strip() if isinstance(smarts, str) else ""
    # After a space, RDKit would take the rest for the pattern's name.
    is_plain = text.isascii() and len(text.split()) == 1 and len(text) <= _MOST_PATTERN_CHARACTERS
    with rdBase.BlockLogs():
        pattern = Chem.MolFromSmarts(text) if is_plain else None
    if pattern is None or not pattern.GetNumAtoms():
        raise SettingsError(f"{excerpt(str(smarts))} is not SMARTS. Write it like c1ccccc1Cl.")
    return pattern


def _is_kekule_form(smarts: str) -> bool:
    molecule = molecule_of(smarts)
    return bool(molecule and molecule.GetAromaticAtoms() and "=" in smarts and "c" not in smarts)


def _distinct_smiles(reader: PartReader) -> list[str]:
    pieces = (rows["smiles"].unique().drop_null() for rows in reader.stream(["smiles"], None))
    return list(dict.fromkeys(text for piece in pieces for text in piece.to_pylist()))


def _parsed(texts: list[str]) -> Iterator[tuple[str, Any]]:
    return ((text, molecule) for text in texts if (molecule := molecule_of(text)))


def _bits_of(molecule: Any) -> bytes:
    return bytes(DataStructs.BitVectToBinaryText(Chem.PatternFingerprint(molecule, _BITS)))


def _matches_in(batch: pa.RecordBatch, pattern: Any) -> list[str]:
    if not len(batch):
        return []
    wanted = np.frombuffer(_bits_of(pattern), np.uint64)
    bits = np.frombuffer(batch["bits"].buffers()[1], np.uint64, len(batch) * len(wanted))
    possible = batch.filter(((bits.reshape(len(batch), -1) & wanted) == wanted).all(axis=1))
    if not len(possible):
        return []
    holder = rdSubstructLibrary.CachedMolHolder()
    for molecule in possible["molecule"].to_pylist():
        holder.AddBinary(molecule)
    library = rdSubstructLibrary.SubstructLibrary(holder)
    rows = library.GetMatches(
        pattern,
        useChirality=False,
        numThreads=min(thread_count(None), _MOST_THREADS),
        maxResults=-1,
    )
    return list(possible["smiles"].take(pa.array(list(rows), pa.int64())).flatten().to_pylist())
