"""Turning records' peak lines into sorted, checked Arrow lists."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.arrays import MAX_MZ, Bytes, Integers32, Peaks, list_array, offsets_from
from speclib.errors import counted, excerpt
from speclib.formats.records import PeakLayout, RawRecord
from speclib.formats.tokeniser import Outcome, Tokens, tokenise

_PEAK_LINE = re.compile(
    r"""[\s,;(\[{]* [-+]? (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)?
        (?![^\s,;:()\[\]{}"])""",
    re.VERBOSE,
)
_COMMA_IN_NUMBER = re.compile(r"[0-9],[0-9]")
# Whole m/z values, and commas only where they would group an intensity's thousands.
_THOUSANDS_LINE = re.compile(r"[0-9]+[\s;]+[1-9][0-9]{0,2}(,[0-9]{3})?;?|")


def is_peak_line(line: str) -> bool:
    return _PEAK_LINE.match(line) is not None


def read_peaks(raws: list[RawRecord], declared: list[int | None]) -> pa.RecordBatch:
    """Return `mz`, `intensity` and `annotation`, a row a record.

    What is wrong with a record's peaks is added to its refusal or its warnings.
    """
    peaks, annotations, outcomes, bad_lines = _tokenise(raws, declared)
    out_of_range = peaks.first_out_of_range()
    counts = np.diff(peaks.offsets).tolist()
    has_signal = np.diff(offsets_from(peaks.intensity > 0)[peaks.offsets]).astype(bool).tolist()
    for row, raw in enumerate(raws):
        if outcomes[row] >= Outcome.UNREADABLE:
            _refuse_line(raw, bad_lines[row], outcomes[row])
        elif row in out_of_range:
            mz, intensity = peaks.mz[out_of_range[row]], peaks.intensity[out_of_range[row]]
            raw.refuse(
                "impossible peak",
                f"the peak ({mz:g}, {intensity:g}) is negative, not finite, "
                f"or above m/z {MAX_MZ:,.0f}",
            )
        elif not counts[row]:
            raw.refuse("no peaks", "it has no peaks")
        elif not has_signal[row]:
            raw.refuse("no peaks", "all its intensities are zero")
        elif counts[row] != declared[row]:
            _report_count(raw, counts[row], declared[row])
        if outcomes[row] == Outcome.READ_WITH_DECIMAL_COMMAS:
            _warn_of_thousands(raw)
    return _to_arrow(peaks, annotations)


def _tokenise(
    raws: list[RawRecord], declared: list[int | None]
) -> tuple[Peaks, pa.Array, list[int], list[int]]:
    blocks = [_peak_text(raw) for raw in raws]
    text = np.frombuffer(b"".join(blocks), np.uint8)
    # A number takes at least two bytes of the text, and an annotation gains one space a piece.
    tokens = Tokens(
        np.empty(len(text), np.uint8),
        np.zeros(len(text) // 2 + 2, np.int32),
        np.empty(2 * len(text), np.uint8),
        np.zeros(len(text) // 4 + 2, np.int32),
    )
    offsets, outcomes, bad_lines = np.zeros((3, len(raws) + 1), np.int64)
    tokenise(
        text,
        offsets_from(np.array([len(block) for block in blocks], np.int64)),
        np.array([raw.layout for raw in raws], np.int64),
        np.array([-1 if count is None else count for count in declared], np.int64),
        tokens,
        offsets,
        outcomes,
        bad_lines,
    )
    total = int(offsets[-1])
    numbers = _strings(tokens.digits, tokens.digit_offsets, 2 * total).cast(pa.float64())
    # Adding zero turns -0.0 into 0.0.
    pairs = numbers.to_numpy().reshape(-1, 2) + 0.0
    for row, raw in enumerate(raws):
        if raw.factors:
            with np.errstate(over="ignore"):
                pairs[offsets[row] : offsets[row + 1]] *= raw.factors
    annotations = _strings(tokens.annotations, tokens.annotation_offsets, total)
    peaks = Peaks(offsets, pairs[:, 0].copy(), pairs[:, 1].copy())
    return peaks, annotations, outcomes.tolist(), bad_lines.tolist()


def _peak_text(raw: RawRecord) -> bytes:
    text = "\n".join(raw.peak_lines) + "\n"
    return (text if text.isascii() else text.replace("\xa0", " ")).encode()


def _strings(data: Bytes, offsets: Integers32, count: int) -> pa.Array:
    return pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(data))


def _refuse_line(raw: RawRecord, index: int, outcome: int) -> None:
    line = f"line {raw.first_peak_line + index}, {excerpt(raw.peak_lines[index])}"
    if outcome == Outcome.AMBIGUOUS_COMMA:
        raw.refuse(
            "unreadable peak line",
            f"the comma in the peak on {line}, is ambiguous; write numbers with a decimal point "
            "and no thousands separator",
        )
    elif raw.is_open_ended and index == len(raw.peak_lines) - 1:
        raw.refuse("cut off", f"the file is cut off at an unreadable peak on {line}")
    else:
        raw.refuse("unreadable peak line", f"unreadable peak on {line}")


def _report_count(raw: RawRecord, count: int, declared: int | None) -> None:
    listed = counted(count, "peak")
    if declared is not None and count < declared and raw.is_open_ended:
        raw.refuse("cut off", f"the file is cut off after {count} of {declared} peaks")
        return
    if declared is not None:
        message = f"it declares {declared} but lists {listed}; the listed peaks are kept"
    elif raw.layout == PeakLayout.FREE:
        message = f"it has no Num Peaks; read as {listed}"
    else:
        return
    if raw.layout == PeakLayout.FREE and any(map(_COMMA_IN_NUMBER.search, raw.peak_lines)):
        message += ", with commas as delimiters (decimal commas need a correct Num Peaks)"
    raw.warnings.append(("peak count", message))


def _warn_of_thousands(raw: RawRecord) -> None:
    if all(map(_THOUSANDS_LINE.fullmatch, raw.peak_lines)):
        example = next(line for line in raw.peak_lines if "," in line)
        if not all("," in line for line in raw.peak_lines if line):
            message = f"the comma in {excerpt(example)} was read as a decimal point, not thousands"
            raw.warnings.append(("ambiguous comma", message))


def _to_arrow(peaks: Peaks, annotations: pa.Array) -> pa.RecordBatch:
    offsets, mz, intensity = peaks
    order = peaks.rising_order()
    if order is not None:
        mz, intensity, annotations = mz[order], intensity[order], annotations.take(order)
    annotations = pc.utf8_trim_whitespace(annotations)
    has_text = pc.not_equal(annotations, "")
    annotated = np.diff(offsets_from(has_text.to_numpy(zero_copy_only=False))[offsets]) > 0
    lengths = np.diff(offsets)
    annotations = pc.if_else(has_text, annotations, None).filter(np.repeat(annotated, lengths))
    return pa.record_batch(
        {
            "mz": list_array(offsets, mz),
            "intensity": list_array(offsets, intensity),
            "annotation": list_array(offsets_from(lengths * annotated), annotations, ~annotated),
        }
    )
