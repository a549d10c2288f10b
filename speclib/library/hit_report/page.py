"""The report's sections. It has no script, and all that a user wrote is escaped."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from html import escape
from importlib.resources import files
from typing import Any

import pyarrow as pa

import speclib
from speclib.files.html_pages import write_page
from speclib.files.sources import PathLike
from speclib.identify.summary import USUAL_FDR
from speclib.library import hitlists
from speclib.library.hit_report.compounds import Compound, Hit, compounds_of, is_match_factor
from speclib.library.hit_report.drawings import mirror_svg, structure_svg
from speclib.library.saved_hit import compared_sides
from speclib.library.stored import StoredLibrary
from speclib.search.scorer import SCORED_COLUMNS
from speclib.storage.catalog import HitlistEntry
from speclib.storage.folder import Snapshot
from speclib.support import feedback
from speclib.support.errors import counted

# A browser lays out only the blocks that are in view.
_COMPOUNDS_A_BLOCK = 25
_MOST_QUERIES_NAMED = 5


def write_report(snapshot: Snapshot, name: str, output: PathLike) -> None:
    entry = snapshot.catalog.hitlist(name)
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    write_page(output, name, style, _Report(snapshot, name, entry).parts())


class _Report:
    def __init__(self, snapshot: Snapshot, name: str, entry: HitlistEntry) -> None:
        self._snapshot, self._name, self._entry = snapshot, name, entry
        self._is_identification = hitlists.is_identification(entry)
        self._fdr = entry.settings.get("fdr") or USUAL_FDR
        self._at_fdr = f"at {100 * self._fdr:.4g}% FDR"
        self._queries = hitlists.read_queries(snapshot, name).combine_chunks()
        labels = ["name", "query_file", "retention_time", "precursor_mz"]
        self._labels = self._queries.select(labels).to_pylist()
        hits = hitlists.read_hits(snapshot, name)
        if not self._is_identification:
            # A search may show a library's own field of that name.
            hits = hits.select([each for each in hits.column_names if each != "probability"])
        self._compounds = compounds_of(hits)

    def parts(self) -> Iterator[str]:
        answered = {hit["query_no"] for each in self._compounds for hit in each.firsts}
        missed = [number for number in range(1, len(self._labels) + 1) if number not in answered]
        yield from self._heading(len(missed))
        references = self._references()
        with feedback.progress("Drawing", len(self._compounds)) as advance:
            for title, compounds in self._sections():
                yield f"<h2>{title}: {counted(len(compounds), 'compound')}</h2>"
                for start in range(0, len(compounds), _COMPOUNDS_A_BLOCK):
                    block = compounds[start : start + _COMPOUNDS_A_BLOCK]
                    rows = (self._row(each, references.get(_place(each.best))) for each in block)
                    height = f"contain-intrinsic-size: auto {13 * len(block)}rem"
                    yield f'<div class="block" style="{height}">{"".join(rows)}</div>'
                    advance(len(block))
        if missed:
            lack = self._lack()
            yield f"<h2>{lack[0].upper()}{lack[1:]}: {_queries(len(missed))}</h2>"
            for start in range(0, len(missed), 200):
                lines = "\n".join(map(self._query_text, missed[start : start + 200]))
                yield f'<p class="block lines">{lines}</p>'

    def _lack(self) -> str:
        """With --fdr, only the accepted hits were saved, so the other queries may have had some."""
        if self._entry.settings.get("fdr"):
            return f"not identified {self._at_fdr}"
        return "with no hit"

    def _is_accepted(self, hit: Hit) -> bool:
        return hit["q_value"] is not None and bool(hit["q_value"] <= self._fdr)

    def _sections(self) -> list[tuple[str, list[Compound]]]:
        if not self._is_identification:
            return [("Best hits", self._compounds)]
        accepted = [each for each in self._compounds if self._is_accepted(each.best)]
        sections = [(f"Identified {self._at_fdr}", accepted)]
        if doubtful := [each for each in self._compounds if not self._is_accepted(each.best)]:
            sections.append((f"Best guesses, not accepted {self._at_fdr}", doubtful))
        return sections

    def _heading(self, missed: int) -> Iterator[str]:
        entry = self._entry
        yield f"<h1>{escape(self._name)}</h1>"
        if entry.comment:
            yield f"<p>{escape(entry.comment)}</p>"
        counts = [_queries(len(self._labels)), f"{missed:,} {self._lack()}"]
        if self._is_identification:
            accepted = sum(
                self._is_accepted(hit) for each in self._compounds for hit in each.firsts
            )
            counts.insert(1, f"{accepted:,} identified {self._at_fdr}")
        versions = (f"{name}, version {n}" for name, n in entry.library_versions.items())
        settings = (
            f"{name} = {json.dumps(value, ensure_ascii=False)}"
            for name, value in entry.settings.items()
            if name != "libraries" and value is not None and value != []
        )
        saved = f"{datetime.fromisoformat(entry.saved_at):%Y-%m-%d %H:%M %Z}"
        facts = {
            "Result": ", ".join(counts),
            "Libraries": "; ".join(versions),
            "Files": "; ".join(
                dict.fromkeys(filter(None, (q["query_file"] for q in self._labels)))
            ),
            "Settings": "; ".join(settings),
            "Saved": f"{saved} by speclib {entry.speclib_version}",
            "Report": f"by speclib {speclib.__version__}",
        }
        rows = (f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in facts.items() if text)
        yield f"<dl>{''.join(rows)}</dl>"
        yield '<p class="soft">Each row is a compound that came first for a query, shown with its '
        if hitlists.is_from_nist(entry):
            yield "best query. MS Search gives no library spectra, so there are no plots.</p>"
        else:
            yield "best query above the axis and the library spectrum below. These are the peaks "
            yield "that the score saw; grey ones did not match.</p>"

    def _references(self) -> dict[tuple[Any, ...], pa.Table]:
        """Read the library spectra in one pass, from the versions that were searched."""
        if hitlists.is_from_nist(self._entry):
            return {}
        wanted: dict[tuple[str, int], set[int]] = defaultdict(set)
        for library, version, number in (_place(each.best) for each in self._compounds):
            wanted[library, version].add(number)
        found: dict[tuple[Any, ...], pa.Table] = {}
        for (library, version), own in wanted.items():
            numbers = pa.array(sorted(own)).to_numpy()
            stored = StoredLibrary(self._snapshot, library, version)
            rows = stored.rows(numbers, list(dict.fromkeys([*SCORED_COLUMNS, "kind"])))
            found |= {(library, version, n): rows.slice(at, 1) for at, n in enumerate(sorted(own))}
        return found

    def _row(self, compound: Compound, reference: pa.Table | None) -> str:
        hit, plot = compound.best, ""
        if reference is not None:
            query = self._queries.slice(hit["query_no"] - 1, 1)
            plot = mirror_svg(*compared_sides(self._entry, hit, query, reference))
        names = _joined(hit["formula"], hit["cas"] and f"CAS {hit['cas']}", hit["inchikey"])
        number = hit["spectrum_no"] and f"#{hit['spectrum_no']}"
        ion = hit["adduct"], hit["collision_energy"], hit["instrument_type"]
        lines = [
            f"<h3>{escape(hit['name'] or 'No name')}</h3>",
            f'<p class="soft">{names}</p>',
            f"<p><b>{self._verdict(hit)}</b>{self._evidence(hit)}</p>",
            f"<p>Query {self._query_text(hit['query_no'])}</p>",
            f'<p class="soft">{_joined(hit["library"], number, hit["accession"], *ion)}</p>',
            self._other_queries(compound.firsts[1:]),
        ]
        if compound.runners_up:
            others = (
                f"{escape(each['name'] or 'No name')} ({self._verdict(each)})"
                for each in compound.runners_up
            )
            lines.append(f'<p class="runners-up">Runners-up: {"; ".join(others)}</p>')
        structure = structure_svg(hit["smiles"]) or '<p class="soft none">No structure</p>'
        return f"<article>{structure}<div>{''.join(lines)}</div>{plot}</article>\n"

    def _verdict(self, hit: Hit) -> str:
        return (
            f"probability {_percent(hit['probability'])}"
            if self._is_identification
            else _score(hit)
        )

    def _evidence(self, hit: Hit) -> str:
        facts = []
        if self._is_identification:
            facts += [f"q-value {hit['q_value']:.3g}", _score(hit)]
        if hit["matched_peaks"] is not None:
            facts.append(counted(hit["matched_peaks"], "matched peak"))
        for name, form in (("delta_ri", "ΔRI {:+.0f}"), ("delta_precursor", "Δm/z {:+.4f}")):
            if hit[name] is not None:
                facts.append(form.format(hit[name]))
        return "".join(f" · {each}" for each in facts)

    def _other_queries(self, hits: Sequence[Hit]) -> str:
        if not hits:
            return ""
        lines = [f"{self._query_text(hit['query_no'])} · {self._verdict(hit)}" for hit in hits]
        summary = f"Also first for {counted(len(hits), 'other query', 'other queries')}"
        if self._is_identification:
            summary += f", {sum(map(self._is_accepted, hits)):,} accepted"
        state = " open" if len(hits) <= _MOST_QUERIES_NAMED else ""
        listed = "\n".join(lines)
        return (
            f'<details{state}><summary>{summary}</summary><p class="lines">{listed}</p></details>'
        )

    def _query_text(self, number: int) -> str:
        query = self._labels[number - 1]
        minutes, mz = query["retention_time"], query["precursor_mz"]
        return f"{number}: " + _joined(
            query["name"],
            query["query_file"],
            None if minutes is None else f"{minutes:.2f} min",
            None if mz is None else f"m/z {mz:.4f}",
        )


def _place(hit: Hit) -> tuple[Any, ...]:
    return hit["library"], hit["library_version"], hit["spectrum_no"]


def _joined(*texts: str | None) -> str:
    return escape(" · ".join(filter(None, texts)))


def _queries(count: int) -> str:
    return counted(count, "query", "queries")


def _score(hit: Hit) -> str:
    if hit["score"] is None:
        return "no score"
    # Match factors round half up, as in NIST's program.
    number = int(hit["score"] + 0.5) if is_match_factor(hit) else f"{hit['score']:.3f}"
    return f"{hit['algorithm']} {number}"


def _percent(share: float) -> str:
    """Never round to certainty."""
    return "&gt;99%" if share > 0.99 else "&lt;1%" if share < 0.01 else f"{100 * share:.0f}%"
