"""Turning records' peak lines into sorted, checked Arrow lists."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.formats.records import PeakLayout, RawRecord
from speclib.formats.tokeniser import Outcome, Tokens, tokenise
from speclib.support.arrays import (
    MAX_MZ,
    Flags,
    Integers,
    Peaks,
    list_array,
    offsets_from,
    string_array,
)
from speclib.support.errors import counted, excerpt

_PEAK_LINE = re.compile(
    r"""[\s,;(\[{]* [-+]? (?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+) (?:[eE][-+]?[0-9]+)?
        (?![^\s,;:()\[\]{}"])""",
    re.VERBOSE,
)
_FAILURES = (Outcome.UNREADABLE, Outcome.AMBIGUOUS_COMMA)
_COMMA_IN_NUMBER = re.compile(r"[0-9],[0-9]")
# Whole m/z values, and commas only where they would group an intensity's thousands.
_THOUSANDS_LINE = re.compile(r"[0-9]+[\s;]+[1-9][0-9]{0,2}(,[0-9]{3})?;?")


def is_peak_line(line: str) -> bool:
    return _PEAK_LINE.match(line) is not None


def read_peaks(raws: list[RawRecord], declared: list[int | None]) -> pa.RecordBatch:
    """Return `mz`, `intensity` and `annotation`, a row a record.

    What is wrong with a record's peaks is added to its refusal or its warnings.
    """
    blocks = [_peak_text(raw) for raw in raws]
    bounds = offsets_from(np.array([len(block) for block in blocks], np.int64))
    tokens, offsets, *details = _tokenise(
        b"".join(blocks),
        bounds[:-1],
        bounds[1:],
        np.array([raw.layout for raw in raws], np.int64),
        np.array([-1 if count is None else count for count in declared], np.int64),
    )
    for row in np.flatnonzero(np.diff(offsets) > limits.PEAKS).tolist():
        raise raws[row].past_limit(limits.PEAKS, "peaks")
    peaks, annotations = _converted(tokens, offsets)
    outcomes, bad_lines = (each.tolist() for each in details)
    _apply_factors(raws, peaks)
    out_of_range = peaks.first_out_of_range()
    counts = np.diff(peaks.offsets).tolist()
    has_signal = _have_signal(peaks).tolist()
    for row, raw in enumerate(raws):
        outcome = Outcome(outcomes[row]) if outcomes[row] else None
        if outcome in _FAILURES:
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
        if outcome == Outcome.READ_WITH_DECIMAL_COMMAS:
            _warn_of_thousands(raw)
    return _to_arrow(peaks, annotations)


def read_plain_peaks(
    text: bytes, starts: Integers, ends: Integers, declared: Integers
) -> tuple[pa.RecordBatch, Flags]:
    """Read spans of MSP text as `read_peaks` does, and say which give nothing to report."""
    layouts = np.full(len(starts), PeakLayout.FREE, np.int64)
    tokens, offsets, outcomes, _ = _tokenise(text, starts, ends, layouts, declared)
    peaks, are_sound = checked_peaks(*_converted(tokens, offsets))
    return peaks, are_sound & (outcomes == Outcome.READ) & (np.diff(offsets) == declared)


def checked_peaks(peaks: Peaks, annotations: pa.Array) -> tuple[pa.RecordBatch, Flags]:
    """Sort peaks that are numbers already, and say which spectra would not be refused."""
    are_sound = _have_signal(peaks)
    are_sound[list(peaks.first_out_of_range())] = False
    return _to_arrow(peaks, annotations), are_sound


def _tokenise(
    text: bytes, starts: Integers, ends: Integers, layouts: Integers, declared: Integers
) -> tuple[Tokens, Integers, Integers, Integers]:
    size = int((ends - starts).sum())
    # A number takes at least two bytes of the text, and an annotation gains one space a piece.
    tokens = Tokens(
        np.empty(size, np.uint8),
        np.empty(size // 2 + 2, np.int32),
        np.empty(2 * size, np.uint8),
        np.empty(size // 4 + 2, np.int32),
    )
    tokens.digit_offsets[0] = tokens.annotation_offsets[0] = 0
    offsets, (outcomes, bad_lines) = (
        np.zeros(len(starts) + 1, np.int64),
        np.zeros((2, len(starts)), np.int64),
    )
    data = np.frombuffer(text, np.uint8)
    tokenise(data, starts, ends, layouts, declared, tokens, offsets, outcomes, bad_lines)
    return tokens, offsets, outcomes, bad_lines


def _converted(tokens: Tokens, offsets: Integers) -> tuple[Peaks, pa.Array]:
    total = int(offsets[-1])
    digits = string_array(tokens.digits, tokens.digit_offsets, 2 * total)
    numbers = digits.cast(pa.float64()).to_numpy()
    # Adding zero turns -0.0 into 0.0.
    peaks = Peaks(offsets, numbers[0::2] + 0.0, numbers[1::2] + 0.0)
    return peaks, string_array(tokens.annotations, tokens.annotation_offsets, total)


def _apply_factors(raws: list[RawRecord], peaks: Peaks) -> None:
    for row, raw in enumerate(raws):
        for numbers, factor in zip((peaks.mz, peaks.intensity), raw.factors or (), strict=False):
            own = numbers[peaks.offsets[row] : peaks.offsets[row + 1]]
            # 433 / 10 is 43.3, but 433 * 0.1 is not.
            divisor = round(1 / factor) if 1e-15 < factor < 1 else 1
            with np.errstate(over="ignore"):
                own[:] = own / divisor if 1 / divisor == factor else own * factor


def _have_signal(peaks: Peaks) -> Flags:
    return np.diff(offsets_from(peaks.intensity > 0)[peaks.offsets]) > 0


def _peak_text(raw: RawRecord) -> bytes:
    text = raw.peak_text() + "\n"
    return (text if text.isascii() else text.replace("\xa0", " ")).encode()


def _refuse_line(raw: RawRecord, index: int, outcome: int) -> None:
    lines = raw.peak_text().split("\n")
    line = f"line {raw.first_peak_line + index}, {excerpt(lines[index].strip())}"
    if outcome == Outcome.AMBIGUOUS_COMMA:
        raw.refuse(
            "unreadable peak line",
            f"the comma in the peak on {line}, is ambiguous; write numbers with a decimal point "
            "and no thousands separator",
        )
    elif raw.is_open_ended and index == len(lines) - 1:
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
    if raw.layout == PeakLayout.FREE and _COMMA_IN_NUMBER.search(raw.peak_text()):
        message += ", with commas as delimiters (decimal commas need a correct Num Peaks)"
    raw.warnings.append(("peak count", message))


def _warn_of_thousands(raw: RawRecord) -> None:
    lines = [line.strip() for line in raw.peak_text().split("\n") if line]
    with_comma = [line for line in lines if "," in line]
    if len(with_comma) < len(lines) and all(map(_THOUSANDS_LINE.fullmatch, lines)):
        message = (
            f"the comma in {excerpt(with_comma[0])} was read as a decimal point, not thousands"
        )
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
