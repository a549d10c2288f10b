"""Text tables of MALDI-TOF results. The other formats carry every column at full precision."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

_DETAILS = (
    *("settings", "parameters", "notes", "classes", "average_column", "model_format"),
    *("trained_with", "models_trained_at", "columns", "speclib_version"),
)


def brief(batches: "pa.RecordBatchReader", screen: int | None) -> Iterator[str]:
    """Lay out a listing without the columns that only scripts want."""
    table = batches.read_all()
    kept = [name for name in table.column_names if name not in _DETAILS]
    return rounded(table.select(kept).to_reader(), screen)


def rounded(batches: "pa.RecordBatchReader", screen: int | None) -> Iterator[str]:
    """Lay out scores and probabilities with four significant digits."""
    import pyarrow as pa

    from speclib_cli.grid import table_lines

    table = batches.read_all()
    for at, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):
            values = [each and float(f"{each:.4g}") for each in table.column(at).to_pylist()]
            table = table.set_column(at, field, pa.array(values, field.type))
    return table_lines(table.to_reader(), screen)
