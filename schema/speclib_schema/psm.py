"""Peptide identifications: their rows, the summary of a data set, and the views of both."""

import pyarrow as pa

from speclib_schema.tables import COUNT, NUMBER, ORDINAL, TEXT, TIME, column
from speclib_schema.view import View

_FLAG = pa.bool_()
_TEXTS = pa.list_(TEXT)

# The engine's scores follow these, and differ from file to file.
PSM = pa.schema(
    [
        column("id_file", TEXT, "Name of the identification file; folders part namesakes"),
        column("spectrum_file", TEXT, "The run: its file of spectra; folders part namesakes"),
        column("database_file", TEXT, "Base name of the protein's sequence database"),
        column("spectrum_id", TEXT, "The spectrum's identifier or scan number in its run"),
        column("acquisition_num", ORDINAL, "Number that ends spectrum_id; not always the scan"),
        column("result_id", TEXT, "XML id of the spectrum's result"),
        column("item_id", TEXT, "XML id of the candidate match"),
        column("rank", COUNT, "Rank of the match among those of its spectrum"),
        column("charge", COUNT, "Precursor charge"),
        column("pass_threshold", _FLAG, "Whether the match passed the engine's own threshold"),
        column("experimental_mz", NUMBER, "Measured precursor m/z"),
        column("calculated_mz", NUMBER, "m/z of the matched peptide"),
        column("rt_seconds", NUMBER, "Retention time in seconds"),
        column("sequence", TEXT, "The peptide's residues"),
        column("pre", TEXT, "Residue before the peptide: - at a protein's end, ? if unknown"),
        column("post", TEXT, "Residue after the peptide: - at a protein's end, ? if unknown"),
        column("peptide", TEXT, "Sequence with its flanks and no modifications: K.PEPTIDER.A"),
        column("pep_start", COUNT, "Position of the first residue in the protein, from 1"),
        column("pep_end", COUNT, "Position of the last residue in the protein"),
        column("accession", TEXT, "Accession of the protein"),
        column("description", TEXT, "Description of the protein"),
        column("protein_length", COUNT, "Residues in the protein"),
        column("is_decoy", _FLAG, "Whether the protein is a decoy; never NULL"),
        column("modified", _FLAG, "Whether the peptide has a modification"),
        column("modification", TEXT, "Each as label (location); location 0 is the N-terminus"),
        column("num_missed_cleavages", COUNT, "Uncut sites inside the peptide"),
        column("num_irregular_termini", COUNT, "Ends that the enzyme does not explain, 0 to 2"),
        column("peptide_mod", TEXT, "The peptide with symbols for its modifications"),
        column("substitutions", TEXT, "Replaced residues, such as X7N"),
        column("ppm_error", NUMBER, "1e6 * (experimental_mz - calculated_mz) / calculated_mz"),
    ]
)
STORED_PSM = pa.schema([column("dataset", TEXT, "Name of the data set"), *PSM])
# Mapping sites adds these lists. No score may have their names, which the view could not unite.
SITE_LISTS = ("pep_loc", "mod_shift", "mod_aas", "site_loc", "site", "site_collapsed")
# A hidden column with each row's place in the file, by which the order is restored after a join.
ROW_NUMBER = "file_row_number"

# What `psm confidence --save` adds after a data set's other columns.
CONFIDENCE = pa.schema(
    [
        column("confidence_score", NUMBER, "The score that the match won by; high is good"),
        column("psm_q_value", NUMBER, "Lowest FDR at which the PSM is accepted"),
        column(
            "posterior_error_probability", NUMBER, "Chance that a target of this score is wrong"
        ),
        column("peptide_q_value", NUMBER, "Lowest FDR at which the sequence is accepted"),
        column("protein_group", TEXT, "The accessions with the same peptides as this one"),
        column("protein_q_value", NUMBER, "Lowest FDR at which the group is accepted, if at any"),
    ]
)
ACCEPTED = pa.schema(
    [
        column("level", TEXT, "psm, peptide or protein"),
        column("accepted", ORDINAL, "Targets whose q-value is at most the FDR"),
    ]
)

DATASET_SUMMARY = pa.schema(
    [
        column("name", TEXT, "Name of the data set"),
        column("rows", ORDINAL, "Rows: one for each match and protein location"),
        column("psms", ORDINAL, "Distinct PSMs, decoys included"),
        column("peptides", ORDINAL, "Distinct peptides, decoys included"),
        column("accessions", ORDINAL, "Distinct accessions, decoys included"),
        column("decoy_rows", ORDINAL, "Rows whose protein is a decoy"),
        column("had_decoys", _FLAG, "Whether any imported row was a decoy, as an FDR needs"),
        column("files_without_decoys", _TEXTS, "Each id_file that had no decoy at import"),
        column("missing_columns", _TEXTS, "Standard columns that no file or step supplied"),
        column("source_files", _TEXTS, "Files that were imported, in order"),
        column("source_digests", _TEXTS, "SHA-256 of each of those files"),
        column("parent", TEXT, "The data set that this one was made from"),
        column("steps", _TEXTS, "What made this data set, from the import on"),
        column("saved_at", TIME, "When it was saved"),
        column("speclib_version", TEXT, "Version of speclib that saved it"),
    ]
)

STORED_TABLES = {"psm_dataset_rows": STORED_PSM, "psm_dataset_summary": DATASET_SUMMARY}

VIEWS = (
    View(
        "psm_datasets",
        "A data set of peptide identifications",
        list(DATASET_SUMMARY),
        "{psm_dataset_summary} t",
    ),
    View(
        "psms",
        "A candidate match with one of its protein locations; the engines' scores follow",
        list(STORED_PSM),
        "{psm_dataset_rows} t",
        is_open=True,
    ),
)
