"""The SQL views."""

import pyarrow as pa

from speclib_schema import maldi, psm, tables
from speclib_schema.tables import NUMBER, TEXT, column
from speclib_schema.view import View

# What may stand in braces in a view's source.
STORED_TABLES = {
    "spectra": tables.STORED_SPECTRUM,
    "all_spectra": tables.STORED_SPECTRUM,
    "replaced": tables.REPLACED,
    "notes": tables.STORED_NOTE,
    "sources": tables.SOURCE,
    "all_sources": tables.SOURCE,
    "hitlist_hits": tables.STORED_HIT,
    "hitlist_queries": tables.STORED_QUERY,
    "versions": tables.VERSION_SUMMARY,
    "hitlists": tables.HITLIST_SUMMARY,
    "membership": tables.MEMBERSHIP,
    **psm.STORED_TABLES,
    **maldi.STORED_TABLES,
}


_SPECTRUM = [each for each in tables.SPECTRUM if each.name != "annotation"]
_SOURCES = [
    column("source_files", pa.list_(TEXT), "Files that were imported, in order"),
    column("source_digests", pa.list_(TEXT), "SHA-256 of each of those files"),
]
_VERSIONS_WITH_SOURCES = """(
    SELECT * FROM {versions} v LEFT JOIN (
        SELECT m.library, m.library_version,
               list(s.file ORDER BY m.position, s.position) AS source_files,
               list(s.sha256 ORDER BY m.position, s.position) AS source_digests
        FROM {membership} m JOIN {sources} s USING (part) GROUP BY ALL
    ) f ON f.library = v.name AND f.library_version = v.version
    ORDER BY v.name, v.version
) t"""
_SPECTRA_OF_VERSIONS = """{all_spectra} t JOIN {membership} m USING (part) LEFT JOIN (
    SELECT library, library_version, spectrum_no, max(position) AS position
    FROM {replaced} JOIN {membership} USING (part) GROUP BY ALL
) edit ON edit.library = m.library AND edit.library_version = m.library_version
    AND edit.spectrum_no = t.spectrum_no
WHERE edit.position IS NULL OR edit.position <= m.position"""


def _with_sources(summary: pa.Schema) -> list[pa.Field]:
    """Released columns keep their places, so newer ones go after the sources."""
    columns, at = list(summary), summary.get_field_index(tables.MS1_SPECTRA.name)
    return [*columns[:at], *_SOURCES, *columns[at:]]


VIEWS = (
    View(
        "libraries",
        "A library, in its current version",
        _with_sources(tables.LIBRARY_SUMMARY),
        f"{_VERSIONS_WITH_SOURCES} WHERE is_current",
    ),
    View(
        "library_versions",
        "A version of a library, also of a removed one",
        _with_sources(tables.VERSION_SUMMARY),
        _VERSIONS_WITH_SOURCES.replace("{sources}", "{all_sources}"),
    ),
    View(
        "spectra",
        "A spectrum of a library's current version",
        [tables.LIBRARY, tables.SPECTRUM_NO, *_SPECTRUM],
        "{spectra} t",
    ),
    View(
        "spectrum_versions",
        "A spectrum of any version; join saved hits to this",
        [tables.LIBRARY, tables.LIBRARY_VERSION, tables.SPECTRUM_NO, *_SPECTRUM],
        _SPECTRA_OF_VERSIONS,
        {"library_version": "m.library_version"},
    ),
    View(
        "peaks",
        "A peak of a spectrum in the spectra view",
        [
            tables.LIBRARY,
            tables.SPECTRUM_NO,
            column("mz", NUMBER, "m/z"),
            column("intensity", NUMBER, "Intensity, unscaled"),
            column("annotation", TEXT, "Text that followed the peak"),
        ],
        "{spectra} t",
        {name: f"unnest(t.{name})" for name in tables.PEAK_COLUMNS},
    ),
    View(
        "import_notes",
        "Something refused, warned of or changed in a current library",
        list(tables.STORED_NOTE),
        "{notes} t",
    ),
    View("hitlists", "A saved search", list(tables.HITLIST_SUMMARY), "{hitlists} t"),
    View(
        "queries",
        "A query of a saved search, whether it had hits or not",
        [tables.HITLIST, tables.QUERY_NO, *_SPECTRUM[:-1], tables.QUERY_FILE, tables.KIND],
        "{hitlist_queries} t",
    ),
    View("hits", "A hit of a saved search", list(tables.STORED_HIT), "{hitlist_hits} t"),
    *psm.VIEWS,
    *maldi.VIEWS,
)
