"""Arrow schemas of the stored tables. Each field carries its description."""

import pyarrow as pa

TEXT = pa.string()
NUMBER = pa.float64()
COUNT = pa.int32()
ORDINAL = pa.int64()
TIME = pa.timestamp("us", tz="UTC")
TEXT_MAP = pa.map_(TEXT, TEXT)

EI, MSMS, MS1 = KINDS = ("ei", "msms", "ms1")
KIND_LABELS = {EI: "EI", MSMS: "MS/MS", MS1: "non-EI MS1"}


def column(name: str, kind: pa.DataType, description: str) -> pa.Field:
    return pa.field(name, kind, metadata={"description": description})


def description_of(field: pa.Field) -> str:
    return str(field.metadata[b"description"].decode())


LIBRARY = column("library", TEXT, "Name of the library")
LIBRARY_VERSION = column("library_version", COUNT, "Version of the library, from 1")
SPECTRUM_NO = column("spectrum_no", ORDINAL, "Number in the library, from 1; edits never change it")
PART = column("part", TEXT, "Identifier of the import or edit that stored this row")
HITLIST = column("hitlist", TEXT, "Name of the saved search")
QUERY_NO = column("query_no", ORDINAL, "Position among the queries, from 1")
KIND = column("kind", TEXT, "ei, msms, or ms1 for MS1 by any other ionisation")
QUERY_FILE = column("query_file", TEXT, "File that held the query")

# A spectrum as a reader yields it, before it belongs to a library.
SPECTRUM = pa.schema(
    [
        column("name", TEXT, "Compound name, as written"),
        column("synonyms", pa.list_(TEXT), "Other names, in the file's order"),
        column("formula", TEXT, "Molecular formula"),
        column("exact_mass", NUMBER, "Monoisotopic mass in Da"),
        column("mw", NUMBER, "Molecular weight as stated; never calculated"),
        column("cas", TEXT, "CAS registry number with a valid check digit"),
        column("inchikey", TEXT, "InChIKey"),
        column("inchi", TEXT, "InChI"),
        column("smiles", TEXT, "SMILES"),
        column("precursor_mz", NUMBER, "Precursor m/z"),
        column("adduct", TEXT, "Precursor type, such as [M+H]+"),
        column("ion_mode", TEXT, "positive or negative"),
        column("ms_level", COUNT, "MS level as stated; never inferred"),
        column("instrument_type", TEXT, "Kind of instrument"),
        column("collision_energy", TEXT, "Collision energy, as written"),
        column("retention_index", NUMBER, "Retention index"),
        column("retention_time", NUMBER, "Retention time in minutes"),
        column("splash", TEXT, "SPLASH, a hash of the peaks"),
        column("accession", TEXT, "Identifier in the source; may be absent or repeated"),
        column("num_peaks", COUNT, "Number of peaks stored"),
        column("extra", TEXT_MAP, "All other fields by lower-case key, and replaced values"),
        column("mz", pa.list_(NUMBER), "m/z of each peak, rising"),
        column("intensity", pa.list_(NUMBER), "Intensity of each peak, unscaled"),
        column("annotation", pa.list_(TEXT), "Annotation of each peak; NULL if none has one"),
        KIND,
    ]
)
PEAK_COLUMNS = ("mz", "intensity", "annotation")

# A spectrum to search with.
QUERY = pa.schema([*SPECTRUM, QUERY_FILE])

STORED_SPECTRUM = pa.schema([PART, LIBRARY, SPECTRUM_NO, *SPECTRUM])

NOTE = pa.schema(
    [
        column("file", TEXT, "File that held the record"),
        column("line", ORDINAL, "Line where the record starts; NULL for a note on a whole file"),
        column("name", TEXT, "Name of the record"),
        column("severity", TEXT, "refused, warning or changed"),
        column("kind", TEXT, "Short label shared by notes of one cause"),
        column("message", TEXT, "What happened"),
        column("spectrum_no", ORDINAL, "The stored spectrum; NULL if the record was refused"),
    ]
)
STORED_NOTE = pa.schema([LIBRARY, *NOTE])

SOURCE = pa.schema(
    [
        PART,
        column("position", ORDINAL, "Order within the import"),
        column("file", TEXT, "Name of the file"),
        column("sha256", TEXT, "SHA-256 of the file"),
        column("content_sha256", TEXT, "SHA-256 of the file once unpacked"),
    ]
)

# The fields of the library spectrum that every hit carries.
HIT_LABELS = ("name", "accession", "formula", "mw", "cas", "inchikey", "smiles")
# These too, but the view `hits` lacks them: in a join with spectra their names must stay unique.
ION_LABELS = ("adduct", "collision_energy", "instrument_type")

# The columns that hits start with. Those of NIST and of `--columns` follow, and then HIT_END.
HIT = pa.schema(
    [
        QUERY_NO,
        column("query_name", TEXT, "Name of the query"),
        column("rank", COUNT, "Place among the query's hits, from 1"),
        column("algorithm", TEXT, "identity, similarity, entropy, cosine, or nist for MS Search"),
        column("score", NUMBER, "The score ranked on: up to 999.5 for EI, up to 1 for MS/MS"),
        column("mf", NUMBER, "Match factor; EI only"),
        column("rmf", NUMBER, "Reverse match factor; EI only"),
        column("matched_peaks", COUNT, "Number of peaks that both spectra share"),
        column("delta_ri", NUMBER, "Retention index, query minus library"),
        column("delta_precursor", NUMBER, "Precursor m/z, query minus library"),
        LIBRARY,
        LIBRARY_VERSION,
        SPECTRUM_NO,
        *(SPECTRUM.field(name) for name in HIT_LABELS),
    ]
)
QUERY_ORIGIN = (
    QUERY_FILE,
    column("query_precursor_mz", NUMBER, "Precursor m/z of the query"),
    column("query_retention_time", NUMBER, "Retention time of the query, in minutes"),
)
HIT_END = (*map(SPECTRUM.field, ION_LABELS), *QUERY_ORIGIN)
# NULL in speclib's own searches: NIST does not publish how it calculates the first and the last.
NIST_COLUMNS = (
    column("prob", NUMBER, "MS Search's probability in percent; its hits only"),
    column("library_ri", NUMBER, "Retention index in MS Search's library; its hits only"),
    column("in_library_factor", NUMBER, "MS Search's factor for the query; its hits only"),
)
# NULL in searches.
CONFIDENCE = (
    column("probability", NUMBER, "That this compound is the unknown; from identify only"),
    column("in_library", NUMBER, "Probability that the libraries hold the unknown at all"),
    column("q_value", NUMBER, "Of a first hit: the share wrong among those at least as probable"),
)
# A hitlist's file also holds its further columns with their types, after these.
STORED_HIT = pa.schema(
    [
        HITLIST,
        *HIT,
        *NIST_COLUMNS,
        column("extra", TEXT_MAP, "Further columns that the search asked for, as text"),
        *QUERY_ORIGIN,
        *CONFIDENCE,
    ]
)

STORED_QUERY = pa.schema([HITLIST, QUERY_NO, *QUERY])

_VERSION = pa.schema(
    [
        column("name", TEXT, "Name of the library"),
        column("version", COUNT, "Version, from 1"),
        column("spectra", ORDINAL, "Number of spectra"),
        column("ei_spectra", ORDINAL, "Number of the kind ei"),
        column("msms_spectra", ORDINAL, "Number of the kind msms"),
        column("imported_at", TIME, "When this version was made"),
        column("description", TEXT, "Description given at import"),
    ]
)
MS1_SPECTRA = column("ms1_spectra", ORDINAL, "Number of the kind ms1")
LIBRARY_SUMMARY = pa.schema([*_VERSION, MS1_SPECTRA])
VERSION_SUMMARY = pa.schema(
    [
        *_VERSION,
        column("action", TEXT, "import, append, replace, restore, add, edit, delete or derive"),
        column("is_current", pa.bool_(), "Whether searches use this version"),
        MS1_SPECTRA,
        column("comment", TEXT, "Comment given with the change"),
        column("made_by", TEXT, "Login name of whoever made this version"),
    ]
)

HITLIST_SUMMARY = pa.schema(
    [
        column("name", TEXT, "Name of the saved search"),
        column("saved_at", TIME, "When it was saved"),
        column("queries", ORDINAL, "Number of queries"),
        column("hits", ORDINAL, "Number of hits"),
        column("library_versions", pa.map_(TEXT, COUNT), "Version of each library searched"),
        column("comment", TEXT, "Comment given with the search"),
        column("settings", TEXT, "The search's settings, defaults included, as JSON"),
        column("speclib_version", TEXT, "Version of speclib that searched"),
    ]
)

DIFFERENCE = pa.schema(
    [
        SPECTRUM_NO,
        column("change", TEXT, "added, deleted or edited"),
        column("field", TEXT, "A column, peaks, or extra.KEY; name for a whole spectrum"),
        column("old", TEXT, "The value before"),
        column("new", TEXT, "The value after"),
    ]
)
# What `spectra add` reports.
ADDITION = pa.schema(
    [
        SPECTRUM.field("name"),
        column("outcome", TEXT, "added, not found or ambiguous"),
        SPECTRUM_NO,
        *map(SPECTRUM.field, ("kind", "adduct", "precursor_mz", "collision_energy", "num_peaks")),
        column("detail", TEXT, "The scans that were used, or why none was"),
    ]
)

# The spectra that an edit takes out of the parts before it.
REPLACED = pa.schema([PART, SPECTRUM_NO])
# Which parts make up which library version.
MEMBERSHIP = pa.schema([PART, LIBRARY, LIBRARY_VERSION, column("position", COUNT, "Part order")])
