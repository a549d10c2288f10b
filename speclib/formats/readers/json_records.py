"""JSON as GNPS, mzmine and matchms write it, with an object a spectrum. MoNA's is in mona.py."""

import json
import re
from collections.abc import Iterator
from typing import Any

from speclib.files.json_stream import DECODER, REMARK, json_values
from speclib.files.text import TextLines
from speclib.formats.fields.keys import look_up
from speclib.formats.readers.mona import add_mona_fields, is_mona
from speclib.formats.records import PeakLayout, RawRecord
from speclib.support.errors import excerpt

_OPENING = re.compile(rf"\s*+(?:{REMARK}\s*+)*+(?:\[\s*+)?\{{")
_PEAK_KEYS = ("peaksjson", "signals", "peaks", "spectrum")
_INTENSITY_KEYS = ("intensity", "intensities", "intensityarray")
_MZ_KEYS = ("mz", "mzs", "mzarray")
# MoNA's peaks may come after many kilobytes.
_TELLING_KEY = re.compile(
    r'"(?:peaks_json|signals|peaks|spectrum|intensity|intensities|intensity.array|molFile|metaData)"\s*:',
    re.IGNORECASE,
)
_KEYS = {"mz": "parent", "moleculemass": "parent", "libid": "id"}
_NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
_PAIRS = re.compile(rf"(?:{_NUMBER}:{_NUMBER}(?:\s++|\Z))*+")


def looks_like_json(text: str) -> bool:
    if _OPENING.match(text) is None:
        return False
    is_mzspeclib = '"format_version"' in text and '"attributes"' in text
    return not is_mzspeclib and _TELLING_KEY.search(text) is not None


def read_json(lines: TextLines, file: str) -> Iterator[RawRecord]:
    ordinal = 0
    for line, content, damage, is_cut_off in json_values(lines.pieces(), file):
        if damage:
            yield RawRecord(file, line, refusal=("cut off" if is_cut_off else "damaged", damage))
            continue
        listed = content.get("spectra") if isinstance(content, dict) else None
        for each in listed if listed and isinstance(listed, list) else [content]:
            ordinal += 1
            record = RawRecord(file, line, PeakLayout.PAIRS)
            if isinstance(each, dict):
                _fill(record, each)
                stated = map(record.stated, ("featureid", "scans", "spectrumid", "id", "db"))
                record.name_if_nameless(*stated, str(ordinal))
            else:
                record.refuse("damaged", "it is not a JSON object")
            yield record


def _fill(record: RawRecord, content: dict[str, Any]) -> None:
    keys = {look_up(key).bare: key for key in content}

    def taken(names: tuple[str, ...], kinds: Any) -> Any:
        present = (keys[name] for name in names if name in keys)
        return next((content.pop(key) for key in present if isinstance(content[key], kinds)), None)

    peaks = taken(_PEAK_KEYS, list | str)
    if peaks is None and (heights := taken(_INTENSITY_KEYS, list)):
        mz = taken(_MZ_KEYS, list) or []
        peaks = list(zip(mz, heights, strict=True)) if len(mz) == len(heights) else "..."
    _add_peaks(record, peaks or "")
    if is_mona(content):
        add_mona_fields(record, content)
        return
    # GNPS2 has the fields in an object of their own.
    nested = taken(("metadata",), dict) or {}
    for key, value in [*content.items(), *nested.items()]:
        _add_field(record, key, value)


def _add_field(record: RawRecord, key: str, value: Any) -> None:
    # In MassBank's style, matchms has keys such as AC$MASS_SPECTROMETRY:MS_TYPE.
    key = re.split("[$:]", key)[-1] if "$" in key else key
    key = _KEYS.get(look_up(key).bare, key).strip()
    if isinstance(value, list) and all(isinstance(each, str | None) for each in value):
        texts = [each.strip() for each in value if each]
        if look_up(key).bare == "pepmass":
            texts = texts[:1]
        elif look_up(key).column != "synonyms" and len(texts) > 1:
            texts = [f"[{', '.join(texts)}]"]
    elif isinstance(value, str):
        texts = [value.strip()]
    else:
        texts = [] if value in (None, {}) else [json.dumps(value, ensure_ascii=False)]
    for text in texts if key else ():
        record.add(key, text)


def _add_peaks(record: RawRecord, peaks: list[Any] | str) -> None:
    """Take `[[41, 10], ...]`, that in a string, `[{"mz": 41, ...}]`, or `"41:10 43:999"`."""
    try:
        if isinstance(peaks, str) and peaks.lstrip().startswith("["):
            peaks = DECODER.decode(peaks)
        text = peaks.strip() if isinstance(peaks, str) else " ".join(map(_pair, peaks))
    except (ValueError, LookupError, TypeError, RecursionError):
        text = "..."
    readable = _PAIRS.match(text)
    assert readable is not None
    if readable.end() == len(text):
        record.add_peak_lines(record.line or 1, " ".join(text.split()))
    elif text == "...":
        record.refuse("unreadable peak line", "its peaks are not pairs of m/z and intensity")
    elif text.lower() not in ("null", "n/a"):
        peak = text[readable.end() :].split(maxsplit=1)[0]
        record.refuse("unreadable peak line", f"the peak {excerpt(peak)} is not two numbers")


def _pair(peak: Any) -> str:
    if isinstance(peak, dict):
        named = {look_up(key).bare: value for key, value in peak.items()}
        peak = named["mz"], named["intensity"]
    # A flat list, or one list of all m/z and one of all intensities.
    if isinstance(peak, str) or len(peak) != 2:
        raise TypeError
    return f"{peak[0]}:{peak[1]}"
