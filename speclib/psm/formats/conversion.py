"""Tables that convert one kind of protein identifier into another, from files the user has."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from speclib.files.delimited import DELIMITERS, cells_of, rows_of, untrimmed_lines
from speclib.files.sources import PathLike, one_source
from speclib.psm.formats.fasta import Entry, read_entries
from speclib.support.errors import FormatError, SettingsError, shortlist, suggestion

_ACCESSION, _GENE = "UniProtKB-AC", "Gene_Name"
# MSnID's names, and the headers of UniProt's web download, as idmapping.dat spells them.
_KINDS = {
    "uniprot": _ACCESSION,
    "entry": _ACCESSION,
    "entry name": "UniProtKB-ID",
    "symbol": _GENE,
    "gene names": _GENE,
    "gene names (primary)": _GENE,
    "ensemblprot": "Ensembl_PRO",
    "entrezid": "GeneID",
}
# The 22 columns of idmapping_selected.tab, which has no header.
_SELECTED = (
    *(_ACCESSION, "UniProtKB-ID", "GeneID", "RefSeq", "GI", "PDB", "GO", "UniRef100", "UniRef90"),
    *("UniRef50", "UniParc", "PIR", "NCBI-taxon", "MIM", "UniGene", "PubMed", "EMBL", "EMBL-CDS"),
    *("Ensembl", "Ensembl_TRS", "Ensembl_PRO", "Additional PubMed"),
)
_HEADER_WORDS = {"from", "to", "old", "new", "accession", "protein", "gene", "refseq", *_KINDS}
_UNIPROT_ID = re.compile(r"[A-Z]\d[A-Z0-9]{3}\d(?:[A-Z0-9]{3}\d)?(?:-\d+)?")
_UNIPROT_HEADER = re.compile(r"(?:sp|tr)\|([^|]+)\|(\S*)(?:.*\sGN=(\S+))?")
_VERSION = re.compile(r"(?<=\d)\.\d+$")
_VERSIONED = re.compile(r"[A-Z]P_\d|ENS")

Row = tuple[int, list[str]]
# The identifiers of one protein, by kind.
Protein = dict[str, list[str]]


def read_conversion_table(
    path: PathLike, from_id: str | None = None, to_id: str | None = None
) -> pa.Table:
    """Read pairs from two columns, a UniProt ID mapping or a UniProt FASTA file, in file order.

    `from_id` and `to_id` are headers or kinds of identifier, such as uniprot, symbol or refseq.
    """
    with one_source(path) as source, source.open() as stream:
        lines = untrimmed_lines(stream, source.name)
        head = list(itertools.islice(lines, 50))
        if any(line.lstrip().startswith(">") for line in head):
            pairs = _between(_in_headers(read_entries(source)), from_id, to_id, source.name)
        else:
            # The delimiter that splits the most lines wins; a tab wins ties.
            delimiter = max(DELIMITERS, key=lambda d: sum(len(cells_of(x, d)) > 1 for x in head))
            rows = rows_of(itertools.chain(head, lines), delimiter, source.name)
            pairs = _from_rows(rows, from_id, to_id, source.name)
        distinct = list(dict.fromkeys(pairs))
    if not distinct:
        raise FormatError(f"{source.name}: holds no pair of identifiers.")
    return pa.table(list(zip(*distinct, strict=True)), ["from", "to"])


def _kind(name: str) -> str:
    return _KINDS.get(name.lower(), name).lower()


def _in_headers(entries: Iterable[Entry]) -> Iterator[Protein]:
    for entry in entries:
        if found := _UNIPROT_HEADER.match(entry.header):
            values = (found[1].partition("-")[0], found[2], found[3])
            named = zip((_ACCESSION, "UniProtKB-ID", _GENE), values, strict=True)
            yield {kind: [value] for kind, value in named if value}


def _between(
    proteins: Iterable[Protein], from_id: str | None, to_id: str | None, name: str
) -> Iterator[tuple[str, str]]:
    wanted = (from_id or _ACCESSION, to_id or _GENE)
    seen: set[str] = set()
    for protein in proteins:
        seen.update(protein)
        by_kind = {kind.lower(): values for kind, values in protein.items()}
        olds, news = (by_kind.get(_kind(each), []) for each in wanted)
        # The patterns that find a key in an accession leave out its version.
        keys = (_VERSION.sub("", old) if _VERSIONED.match(old) else old for old in olds)
        yield from filter(all, itertools.product(keys, news))
    for kind in wanted:
        if _kind(kind) not in map(str.lower, seen):
            raise FormatError(
                f"{name}: holds no identifier of kind {kind!r}.{suggestion(kind, seen)}"
            )


def _from_rows(
    given: Iterator[Row], from_id: str | None, to_id: str | None, name: str
) -> Iterator[tuple[str, str]]:
    trimmed = ((number, [cell.strip() for cell in cells]) for number, cells in given)
    # A title has only one cell.
    rows = itertools.dropwhile(lambda row: sum(map(bool, row[1])) < 2, trimmed)
    head = list(itertools.islice(rows, 50))
    if not head:
        return iter(())
    first, body = head[0][1], itertools.chain(head, rows)
    if _UNIPROT_ID.fullmatch(first[0]) and len(first) == len(_SELECTED):
        return _between(_by_column(_of_width(body, len(first), name)), from_id, to_id, name)
    is_long = len(first) == 3 and _UNIPROT_ID.fullmatch(first[0])
    if is_long and any(cells[1:2] in (["UniProtKB-ID"], [_GENE]) for _, cells in head):
        return _between(_by_accession(_of_width(body, 3, name)), from_id, to_id, name)
    return _from_columns(_of_width(body, len(first), name), from_id, to_id, f"{name}:{head[0][0]}")


def _of_width(rows: Iterable[Row], width: int, name: str) -> Iterator[list[str]]:
    for number, cells in rows:
        if any(cells[width:]):
            raise FormatError(f"{name}:{number}: the row has {len(cells)} cells, not {width}.")
        yield (cells + [""] * width)[:width]


def _by_column(rows: Iterable[list[str]]) -> Iterator[Protein]:
    for cells in rows:
        yield {kind: cell.split("; ") for kind, cell in zip(_SELECTED, cells, strict=True) if cell}


def _by_accession(rows: Iterable[list[str]]) -> Iterator[Protein]:
    """In idmapping.dat the rows of an entry, and then those of its isoforms, stand together."""
    for accession, group in itertools.groupby(rows, lambda cells: cells[0].partition("-")[0]):
        protein = {_ACCESSION: [accession]}
        for _, kind, value in group:
            if value not in ("", "-"):
                protein.setdefault(kind, []).append(value)
        yield protein


def _from_columns(
    rows: Iterator[list[str]], from_id: str | None, to_id: str | None, where: str
) -> Iterator[tuple[str, str]]:
    first = next(rows)
    named = [cell for cell in first if cell]
    if {"from", "to"} <= {cell.lower() for cell in first}:
        from_id, to_id = from_id or "from", to_id or "to"
    if to_id is None and len(named) > 2:
        raise SettingsError(f"{where}: choose a column with --to-id, from {shortlist(named, 12)}.")
    old_at = 0 if from_id is None else _column(first, from_id, where)
    new_at = (0 if old_at == 1 else 1) if to_id is None else _column(first, to_id, where)
    has_header = from_id or to_id or any(cell.lower() in _HEADER_WORDS for cell in first)
    body = rows if has_header else itertools.chain([first], rows)
    for cells in body:
        old, new = cells[old_at], cells[new_at]
        if first[new_at].lower() == "gene names":  # The primary name, and then its synonyms
            new = new.partition(" ")[0].rstrip(";")
        if not {old, new} & {"", "NA", "#N/A"}:
            yield old, new


def _column(headers: Sequence[str], wanted: str, where: str) -> int:
    for spell in (str.lower, _kind):
        spelled = list(map(spell, headers))
        if spell(wanted) in spelled:
            return spelled.index(spell(wanted))
    raise FormatError(f"{where}: there is no column {wanted!r}.{suggestion(wanted, headers)}")
