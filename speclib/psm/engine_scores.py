"""The main scores of common search engines. Files never say which side of a score is good."""

import pyarrow as pa

from speclib.psm.filters import Criterion
from speclib.psm.rows import Rows, quoted

# In lower case, since writers differ, and in order of preference.
_LOW_IS_GOOD = (
    *("ms-gf:specevalue", "mascot:expectation value", "x!tandem:expect", "x\\!tandem:expect"),
    *("omssa:evalue", "comet:expectation value", "percolator:pep"),
)
_HIGH_IS_GOOD = ("mascot:score", "sequest:xcorr", "comet:xcorr", "myrimatch:mvh", "andromeda:score")
_GOOD_SIDES = dict.fromkeys(_LOW_IS_GOOD, "<") | dict.fromkeys(_HIGH_IS_GOOD, ">")


def good_side(column: str) -> str | None:
    """Return `>` if high values are good, `<` if low ones are, or None for an unknown column."""
    return _GOOD_SIDES.get(column.lower())


def main_score(rows: Rows) -> Criterion | None:
    """Choose a score to draw. The low ones are probabilities, which need a logarithmic scale."""
    columns = {name.lower(): quoted(name) for name in rows.columns}
    for name, side in _GOOD_SIDES.items():
        if name in columns and rows.checked(columns[name])[1] == pa.float64():
            return Criterion(f"-log10({columns[name]})" if side == "<" else columns[name], ">")
    return None
