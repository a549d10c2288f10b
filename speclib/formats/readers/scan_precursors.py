"""Which m/z a scan is searched by: that of the ion which was isolated first. See chains.py."""

from collections import Counter, OrderedDict
from collections.abc import Iterator

from speclib.formats.readers.scan import Precursor, Scan
from speclib.formats.records import WARNING, Note
from speclib.support.errors import counted

_ISOTOPE_STEP, _ISOTOPE_TOLERANCE = 1.00335, 0.004
# Taken for half of a window whose width is not stated.
_USUAL_OFFSET = 1.0
_ROUNDING = 0.01
# A scan follows its parent closely.
_REMEMBERED = 10_000

_DOUBTS = {
    "ion outside window": "the selected ion lies outside the isolation window, so the window's "
    "target is taken for the precursor",
    "isotope isolated": "the selected ion lies outside the isolation window, but is kept, as the "
    "monoisotopic ion of the one isolated",
    "first precursor unknown": "the first stage of MSn is not stated, so only records that state "
    "the last stage alone can match; convert the run with its MS2 scans",
}


class PrecursorChooser:
    """Takes the MSn scans of one file in order."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._chosen: OrderedDict[str | None, Precursor] = OrderedDict()
        self._counts: Counter[str] = Counter()
        self._first: dict[str, Scan] = {}

    def choose(self, scan: Scan) -> Precursor:
        listed = scan.precursors or [Precursor()]
        if (scan.ms_level or 2) > 2:
            chosen = self._first_stage(scan, listed)
        else:
            chosen = self._checked(scan, listed[0])
        if scan.id and chosen.mz:
            self._chosen[scan.id] = chosen
            if len(self._chosen) > _REMEMBERED:
                self._chosen.popitem(last=False)
        return chosen

    def notes(self) -> Iterator[Note]:
        for kind, scan in self._first.items():
            message = f"in {counted(self._counts[kind], 'scan')} from here on, {_DOUBTS[kind]}"
            yield Note(self._file, scan.line, None, WARNING, kind, message)

    def _first_stage(self, scan: Scan, listed: list[Precursor]) -> Precursor:
        """Converters list the stages in either order, or only the last."""
        parents = [self._chosen[each] for each in scan.parents if each in self._chosen]
        # Each stage is lighter than the one before.
        heaviest = max(listed, key=lambda each: _mz(each) * abs(each.charge or 1))
        if parents:
            first = parents[0]
        elif len(listed) > 1:
            from_ms1 = [listed[at] for at, level in enumerate(scan.parent_levels) if level == 1]
            first = self._checked(scan, from_ms1[0] if len(from_ms1) == 1 else heaviest)
        elif scan.first_isolated:
            first = Precursor(scan.first_isolated)
        else:
            self._doubt("first precursor unknown", scan)
            first = self._checked(scan, heaviest)
        lightest = min(listed, key=_mz)
        return first._replace(collision_energy=lightest.collision_energy)

    def _checked(self, scan: Scan, precursor: Precursor) -> Precursor:
        """Converters may name an ion that the instrument never let through."""
        mz, target = precursor.mz, precursor.target_mz
        if not mz or not target:
            return precursor._replace(mz=mz or target or mz)
        offset = precursor.lower_offset if mz < target else precursor.upper_offset
        if abs(mz - target) <= (offset if offset and offset > 0 else _USUAL_OFFSET) + _ROUNDING:
            return precursor
        step = _ISOTOPE_STEP / abs(precursor.charge or 1)
        if any(abs(target - mz - steps * step) < _ISOTOPE_TOLERANCE for steps in (1, 2, 3, 4)):
            self._doubt("isotope isolated", scan)
            return precursor
        self._doubt("ion outside window", scan)
        return precursor._replace(mz=target)

    def _doubt(self, kind: str, scan: Scan) -> None:
        self._counts[kind] += 1
        self._first.setdefault(kind, scan)


def _mz(precursor: Precursor) -> float:
    return precursor.mz or precursor.target_mz or 0.0
