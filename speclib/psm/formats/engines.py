"""The search engines' tables: how each is recognised, and what its columns mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Score(NamedTuple):
    name: str
    # > if high is good, < if low is.
    side: str
    # A column without which the name is too common to tell anything.
    beside: str | None = None


@dataclass(frozen=True)
class Engine:
    """`columns` gives the headers of a standard column or a source, of which the first counts.

    Standard columns are worked out from these sources:

    experimental_mass, calculated_mass  neutral masses
    pin_experimental, pin_calculated    masses that are neutral or MH+
    ppm, mz_error, isotope              the error, once that many isotope steps are taken away
    minutes                             the retention time
    more_proteins, flanks               lists; a pair of flanks for each protein
    listed_mods                         modifications, in a form that marks.py reads
    title                               a spectrum's name, which may hold its run
    beside_run                          another file of the run, which tells its folder
    """

    name: str
    # A table with all these headers is the engine's. Case, blanks, - and _ do not count.
    signature: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]
    # The main one first.
    scores: tuple[Score, ...] = ()
    # Whether each label, in lower case, is a decoy's. An empty cell is "".
    labels: Mapping[str, bool] = field(default_factory=dict)
    # Marks the decoys' accessions where there is no label.
    decoy_regex: str | None = None
    # Each protein ends in the peptide's position.
    has_starts: bool = False
    # Headers of lists and identifiers, which only sometimes look like a number.
    text_regex: str | None = None
    # The first cell of a line whose second names the run of the rows below it.
    run_line: str | None = None
    # Has Percolator's forms: a line of weights, a cell for each protein, a column for each charge.
    is_pin: bool = False


SIGNED_LABELS = {"1": False, "+1": False, "1.0": False, "-1": True, "-1.0": True}
PLUS_LABELS = {"": False, "+": True, "'+": True}

ENGINES = (
    Engine(
        "Sage",
        ("peptide", "proteins", "scannr", "filename", "hyperscore", "expmass"),
        {
            "spectrum_file": ("filename",),
            "spectrum_id": ("scannr",),
            "peptide": ("peptide",),
            "accession": ("proteins",),
            "is_decoy": ("label",),
            "experimental_mass": ("expmass",),
            "calculated_mass": ("calcmass",),
            "minutes": ("rt",),
        },
        (Score("sage_discriminant_score", ">"),),
        labels=SIGNED_LABELS,
        decoy_regex="^rev_",
    ),
    Engine(
        "Percolator PIN",
        ("Label", "ScanNr", "Peptide", "Proteins"),
        {
            "spectrum_file": ("FileName",),
            "spectrum_id": ("ScanNr",),
            "title": ("SpecId", "PSMId"),
            "peptide": ("Peptide",),
            "accession": ("Proteins",),
            "is_decoy": ("Label",),
            "pin_experimental": ("ExpMass",),
            "pin_calculated": ("CalcMass",),
        },
        # As Comet, MSFragger, MS-GF+, Tide and Sage write theirs. MS-GF+ negates its logarithms.
        (
            *(Score("lnExpect", "<"), Score("log10_evalue", "<")),
            *(Score("lnSpecEValue", ">", "RawScore"), Score("lnEValue", ">", "RawScore")),
            *(Score("NegLog10CombinePValue", ">"), Score("NegLog10PValue", ">")),
            Score("ln(hyperscore)", ">"),
        ),
        labels=SIGNED_LABELS
        | {"0": True, "true": False, "false": True, "target": False, "decoy": True},
        is_pin=True,
    ),
    Engine(
        "FragPipe",
        ("Spectrum", "Peptide", "Protein", "Assigned Modifications"),
        {
            "spectrum_id": ("Spectrum",),
            "title": ("Spectrum",),
            "beside_run": ("Spectrum File",),
            "peptide": ("Peptide",),
            "pre": ("Prev AA",),
            "post": ("Next AA",),
            "accession": ("Protein",),
            "more_proteins": ("Mapped Proteins",),
            "experimental_mz": ("Calibrated Observed M/Z", "Observed M/Z"),
            "calculated_mz": ("Calculated M/Z",),
            "rt_seconds": ("Retention",),
            "listed_mods": ("Assigned Modifications",),
        },
        (Score("Expectation", "<"),),
        decoy_regex="^rev_",
        text_regex="Genes?$|^Protein ID$|^Entry Name$|Modifications$|Position Scores$",
    ),
    Engine(
        "MSFragger",
        ("scannum", "peptide", "protein", "hit_rank", "hyperscore"),
        {
            "spectrum_id": ("scannum",),
            "rank": ("hit_rank",),
            "peptide": ("peptide",),
            "pre": ("peptide_prev_aa",),
            "post": ("peptide_next_aa",),
            "accession": ("protein",),
            "more_proteins": ("alternative_proteins",),
            "experimental_mass": ("precursor_neutral_mass",),
            "calculated_mass": ("calc_neutral_pep_mass",),
            "listed_mods": ("modification_info",),
        },
        (Score("expectscore", "<"),),
        decoy_regex="^rev_",
    ),
    Engine(
        "MaxQuant",
        ("Raw file", "Scan number", "Sequence", "Proteins"),
        {
            "spectrum_file": ("Raw file",),
            "spectrum_id": ("Scan number",),
            "peptide": ("Modified sequence",),
            "accession": ("Proteins",),
            "is_decoy": ("Reverse", "Decoy"),
            "calculated_mz": ("m/z",),
            "ppm": ("Mass error [ppm]",),
            "minutes": ("Retention time",),
        },
        (Score("Score", ">", "Delta score"), Score("PEP", "<", "Delta score")),
        labels=PLUS_LABELS,
        decoy_regex="^REV__",
        text_regex="IDs$|^All |^Intensities|^Mass deviations|^Masses|^Matches|^Gene [nN]ames$",
    ),
    Engine(
        "Comet",
        ("scan", "modified_peptide", "protein", "e-value"),
        {
            "spectrum_id": ("scan",),
            "rank": ("num",),
            "peptide": ("modified_peptide",),
            "sequence": ("plain_peptide",),
            "pre": ("prev_aa",),
            "post": ("next_aa",),
            "accession": ("protein",),
            "experimental_mass": ("exp_neutral_mass",),
            "calculated_mass": ("calc_neutral_mass",),
            "rt_seconds": ("retention_time_sec",),
            "listed_mods": ("modifications",),
        },
        (Score("e-value", "<"),),
        decoy_regex="^DECOY_",
        run_line="CometVersion",
    ),
    Engine(
        "Tide",
        ("scan", "sequence", "protein id", "spectrum precursor m/z"),
        {
            "spectrum_file": ("file",),
            "spectrum_id": ("scan",),
            "rank": ("combined p-value rank", "res-ev rank", "xcorr rank"),
            "peptide": ("sequence",),
            "accession": ("protein id",),
            "flanks": ("flanking aa",),
            "is_decoy": ("target/decoy",),
            "experimental_mz": ("spectrum precursor m/z",),
            "calculated_mass": ("peptide mass",),
            "listed_mods": ("modifications",),
        },
        (
            *(Score(f"{kind} p-value", "<") for kind in ("combined", "res-ev", "exact")),
            *(Score(name, ">") for name in ("tailor score", "xcorr score", "refactored xcorr")),
        ),
        decoy_regex="^decoy_",
        has_starts=True,
    ),
    Engine(
        "MS-GF+",
        ("SpecID", "Peptide", "Protein", "SpecEValue"),
        {
            "spectrum_file": ("#SpecFile", "SpecFile"),
            "spectrum_id": ("SpecID",),
            "peptide": ("Peptide",),
            "accession": ("Protein",),
            "experimental_mz": ("Precursor",),
            "ppm": ("PrecursorError(ppm)",),
            "mz_error": ("PrecursorError(Da)",),
            "isotope": ("IsotopeError",),
            "minutes": ("ScanTime(Min)",),
        },
        (Score("SpecEValue", "<"), Score("EValue", "<"), Score("MSGFScore", ">")),
        decoy_regex="^XXX_",
    ),
)


def loosely(header: str) -> str:
    return re.sub(r"[\s_-]", "", header).lower()


def engine_of(headers: Sequence[str]) -> Engine | None:
    present = set(map(loosely, headers))
    # A table that has been given speclib's or MSnID's headers is no longer the engine's.
    if present >= {"spectrumid", "accession"}:
        return None
    return next((each for each in ENGINES if present >= set(map(loosely, each.signature))), None)


def places_of(engine: Engine, headers: Sequence[str]) -> dict[str, int]:
    """Find the engine's standard columns and sources among the headers."""
    loose, places = list(map(loosely, headers)), {}
    for name, spellings in engine.columns.items():
        if found := [loose.index(each) for each in map(loosely, spellings) if each in loose]:
            places[name] = found[0]
    return places
