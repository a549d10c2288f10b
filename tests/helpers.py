"""Builders and paths that the tests share."""

import warnings
from pathlib import Path

import pytest

import speclib

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_libs"
_REFERENCE_DATA = ROOT.parent / "shared" / "data"


def reference(*parts):
    """Return a path in the third-party reference data, or skip the test."""
    path = _REFERENCE_DATA.joinpath(*parts)
    if not path.exists():
        pytest.skip("needs the third-party reference data in ../shared/data")
    return path


def record(name="A", peaks=((41, 100), (43, 999)), **fields):
    lines = [f"Name: {name}", *(f"{key}: {value}" for key, value in fields.items())]
    lines += [f"Num Peaks: {len(peaks)}", *(f"{mz} {height}" for mz, height in peaks)]
    return "\n".join(lines) + "\n\n"


def msp_of(spectra):
    """Write dicts with `mz`, `intensity` and any fields."""
    texts = []
    for number, spectrum in enumerate(spectra, 1):
        fields = {"name": f"S{number}"} | {k: v for k, v in spectrum.items() if v is not None}
        peaks = list(zip(fields.pop("mz"), fields.pop("intensity"), strict=True))
        texts.append(record(peaks=peaks, **fields))
    return "".join(texts)


def rows_of(table):
    return table.to_pylist(maps_as_pydicts="strict")


def read_with_warnings(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = speclib.read_spectra(path, **options)
    return rows_of(table), [str(each.message) for each in caught]


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != "write.lock"
    }
