"""The fast paths of MSP export and Parquet import, against the row-by-row ones."""

import io
import random
import warnings

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from speclib.files.sources import Source
from speclib.formats.field_arrays import number_texts
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.reader import read_batches
from speclib.formats.readers import parquet
from speclib.formats.readers.plain_parquet import read_plain_rows
from speclib.formats.rows import number_text
from speclib.formats.writers import encoding
from speclib.formats.writers.plain_msp import plain_records
from speclib_schema import tables

ODD_TEXTS = ["", " a", "b\u00a0", "c\x1c", "two\nlines", "\0", "n/a", "é: =", "x" * 600, "a=b"]
ODD_NUMBERS = [0.0, -0.0, -1.0, 1e-7, 2.5e-6, 1e10, 1e22, float("nan"), float("inf")]
# For each column, usual values and then odd ones.
VALUES = {
    "name": (["Caffeine", "β-Ionone"], [None, *ODD_TEXTS]),
    "synonyms": ([[], ["a", "b"], None], [["a", "a"], [None], ["$:03[M+H]+"], ["Caffeine"], [" "]]),
    "formula": (["C6H6", None], ["Na", "C" * 30, *ODD_TEXTS]),
    "exact_mass": ([78.04695, 100.0, None], ODD_NUMBERS),
    "cas": (["58-08-2", None], ["58-08-3", "58082", *ODD_TEXTS]),
    "smiles": (["CCO", None], ['"CCO"', *ODD_TEXTS]),
    "adduct": (["[M+H]+", None], ["[M-H]-", *ODD_TEXTS]),
    "ion_mode": (["positive", None], ["ESI+", "P", *ODD_TEXTS]),
    "ms_level": ([2, 1, None], [0, -1, 3, 120]),
    "precursor_mz": ([195.0877, None], ODD_NUMBERS),
    "retention_time": ([3.25, None], ODD_NUMBERS),
    "kind": (["ei", "msms"], [None, "EI", "other"]),
}
KEYS = (
    ["instrument", "comment", "stated_formula", "stated_cas", "lot no"],
    [
        "Upper",
        "title",
        "rt",
        "pepmass",
        "charge",
        "num peaks",
        "a:b",
        "1x",
        "",
        "original_values",
        "lot no",
    ],
)
ANNOTATIONS = ["b2", "y3 +1", None], ['a"b', " x", "p  q", "é", "a:b", "", "1,5;", "#c", "x\ny"]


def random_rows(seed, is_stored):
    draw = random.Random(seed)

    def value(usual, odd):
        return draw.choice(odd if draw.random() < 0.03 else usual)

    def row():
        count = draw.randint(1, 4)
        fields = {name: value(*choices) for name, choices in VALUES.items()}
        keys = [value([key], KEYS[1]) for key in draw.sample(KEYS[0], draw.randint(0, 3))]
        fields["extra"] = [(key, value(["some text", "3.25"], [None, *ODD_TEXTS])) for key in keys]
        for name in ("mz", "intensity"):
            numbers = [value([draw.uniform(1, 999), 41.0], ODD_NUMBERS) for _ in range(count)]
            odd = [None, [], [*numbers, 1.0], [None] * count, [0.0] * count]
            fields[name] = numbers if is_stored else value([numbers], odd)
        annotations = [value(*ANNOTATIONS) for _ in range(count)]
        fields["annotation"] = value([None, None, annotations], [[] if is_stored else ["a"]])
        return fields | {"name": fields["name"] or "A"} if is_stored else fields

    table = pa.Table.from_pylist([row() for _ in range(400)], tables.SPECTRUM)
    dropped = draw.sample(["kind", "extra", "annotation", "synonyms"], seed % 3)
    return table.drop_columns(dropped).slice(3)


def test_numbers_are_written_as_one_at_a_time():
    draw = np.random.default_rng(0)
    spread = draw.random(5000) * 10.0 ** draw.integers(-9, 24, 5000)
    numbers = [*spread, *spread.round(3), *spread.astype(np.float32), *ODD_NUMBERS]
    numbers = [float(each) for each in (*numbers, *10.0 ** np.arange(-9, 24))]
    assert number_texts(pa.array(numbers)).to_pylist() == list(map(number_text, numbers))


@pytest.mark.parametrize("seed", range(6))
def test_msp_is_the_same_with_the_same_warnings(seed, monkeypatch):
    def written():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            text = b"".join(encoding.encoded_spectra([table], table.schema, "msp"))
        return text.decode().split("\n"), [str(each.message) for each in caught]

    table = random_rows(seed, is_stored=True)
    assert 10 < plain_records(table.to_batches()[0]).null_count < 300
    fast = written()
    monkeypatch.setattr(encoding, "plain_records", lambda rows: pa.nulls(len(rows), pa.string()))
    assert fast == written()


@pytest.mark.parametrize("seed", range(12))
def test_parquet_gives_the_same_spectra_and_notes(seed, monkeypatch):
    def read():
        batches = list(read_batches([Source.of_bytes("file", sink.getvalue())], options))
        return (
            [repr(row) for batch in batches for row in batch.spectra.to_pylist()],
            [(batch.lines, batch.numbered_notes(1), batch.fallbacks) for batch in batches],
        )

    def none_plain(batch, options):
        return pa.RecordBatch.from_pylist([], tables.SPECTRUM), np.zeros(len(batch), bool)

    table, sink = random_rows(seed, is_stored=False), io.BytesIO()
    options = ReadOptions(parse_comments=seed % 2 == 0, rt_unit="s" if seed > 8 else "min")
    pq.write_table(table, sink)
    assert 40 < read_plain_rows(table.to_batches()[0], options)[1].sum() < 390
    fast = read()
    monkeypatch.setattr(parquet, "read_plain_rows", none_plain)
    assert fast == read()
