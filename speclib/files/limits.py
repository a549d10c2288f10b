"""What readers refuse to take in. docs/importing.md has the table.

`MAX_MZ` and `MAX_INTENSITY` are in arrays.py, as they also bind spectra that come from no file.
"""

from speclib.support.errors import FormatError

MB = 1 << 20

# Also of a value that is wrapped over several lines, of an object in JSON, and of Bruker's acqu.
LINE_BYTES = 16 * MB
# Of one spectrum's record, or a table of labels.
RECORD_BYTES = 64 * MB
PEAKS = 1_000_000
FIELDS = 100_000
# Of one column in one record. Comparing them takes quadratic time.
STATEMENTS = 100
# Notes wait in memory, since a file with no spectrum must start no write.
NOTES_BEFORE_A_SPECTRUM = 100_000
PROFILE_POINTS = 5_000_000
# Of one profile as text, or one scan as XML.
SCAN_BYTES = 256 * MB
COLUMNS = 2_000

# Real libraries pack 5-fold with gzip, and mzIdentML up to 20-fold with bzip2. Only a run of one
# short text comes near gzip's utmost, 1,032-fold.
UNPACKED_RATIO = 500
UNPACKED_SPARE_BYTES = 64 * MB
ZIP_MEMBERS = 1_000_000

XML_DEPTH = 100
# expat reads an unfinished tag again with each block.
XML_TAG_BYTES = 4 * MB
# They stay in memory to the end of the file.
XML_PARAMETER_GROUPS = 1_000


class LimitError(FormatError):
    """A file is past a limit."""

    @classmethod
    def of(cls, place: str, what: str, most: int, unit: str = "") -> "LimitError":
        """With no `unit`, `most` is a size in bytes."""
        amount = f"{most:,} {unit}" if unit else f"{most / MB:g} MB"
        return cls(f"{place}: {what} has more than {amount}, the most that speclib reads.")
