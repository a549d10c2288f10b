"""Making library spectra from the MS/MS scans of runs of standards."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from speclib.chemistry.adducts import Adduct, parse_adduct
from speclib.chemistry.formula import parse_formula
from speclib.chemistry.fragments import are_explained
from speclib.curation.consensus import Measured, aligned, consensus_of, cosines, is_nominal
from speclib.formats.fields.kinds import is_kind
from speclib.library.editing.compounds import Compound
from speclib.support.arrays import Floats, floats_of
from speclib.support.errors import counted, shortlist
from speclib_schema import tables

ADDED, NOT_FOUND, AMBIGUOUS = "added", "not found", "ambiguous"

_OF_NEUTRALS = "[M+H]+ [M+Na]+ [M+NH4]+ [M+K]+ [M-H]- [M+HCOO]- [M+CH3COO]- [M+Cl]-"
# The widths within which a precursor or a fragment fits: in Da, and in proportion.
_ACCURATE, _RELATIVE, _NOMINAL = 0.01, 2e-5, 0.5
# In minutes: how far a scan may be from the stated time, and the gap that ends an elution.
_TIME_WINDOW = 0.3
_TIME_GAP = 0.5
# The compound's formula must explain this share of a scan's fragments, by intensity.
_LEAST_EXPLAINED = 0.6
# Beside the strongest, a scan or an elution under this part of its intensity is passed over.
_FAINT = 0.1
_NOISE = 0.002
_SAME_COSINE = 0.8


class _Scan(NamedTuple):
    number: int
    row: dict[str, Any]
    peaks: Measured

    @property
    def total(self) -> float:
        return float(self.peaks.intensity.sum())

    @property
    def minutes(self) -> float:
        return float(self.row["retention_time"] or 0)


class Finding(NamedTuple):
    """A compound's spectrum, or the reason why it has none."""

    name: str
    outcome: str
    detail: str
    spectrum: dict[str, Any] | None = None


class _Claim(NamedTuple):
    adduct: Adduct
    scans: list[_Scan]
    # Why no spectrum comes of it.
    outcome: str = ADDED
    detail: str = ""


def findings_in(runs: pa.Table, compounds: Sequence[Compound]) -> list[Finding]:
    runs = runs.filter(is_kind(runs, tables.MSMS) & ~(floats_of(runs["ms_level"]) > 2))
    precursors = floats_of(runs["precursor_mz"])
    modes = set(runs["ion_mode"].to_pylist())
    claims = [
        [_claim(runs, precursors, compound, adduct) for adduct in _adducts_for(compound, modes)]
        for compound in compounds
    ]
    claimants = defaultdict(list)
    for place, own in enumerate(claims):
        for scan in (scan for claim in own if claim.outcome == ADDED for scan in claim.scans):
            claimants[scan.number].append(place)
    findings: list[Finding] = []
    for place, (compound, own) in enumerate(zip(compounds, claims, strict=True)):
        settled = []
        for claim in own:
            rivals = sorted({at for scan in claim.scans for at in claimants[scan.number]} - {place})
            if claim.outcome == ADDED and rivals:
                names = shortlist(repr(compounds[at].row["name"]) for at in rivals)
                detail = f"the same scans fit {names}; give each a retention time or a file"
                claim = claim._replace(outcome=AMBIGUOUS, detail=detail)
            settled.append(claim)
        findings += _findings_of(compound, settled)
    return findings


def _adducts_for(compound: Compound, modes: set[str | None]) -> list[Adduct]:
    if compound.adducts:
        return compound.adducts
    # InChI gives a net charge as /q, and protons gained or lost as /p.
    inchi = compound.row["inchi"] or ""
    is_cation = "/q+" in inchi and "/p-" not in inchi and "." not in inchi
    adducts = filter(None, map(parse_adduct, ("[M]+" if is_cation else _OF_NEUTRALS).split()))
    return [each for each in adducts if each.ion_mode in modes or None in modes or is_cation]


def _claim(runs: pa.Table, precursors: Floats, compound: Compound, adduct: Adduct) -> _Claim:
    """Find the scans of one ion, from the one elution that is the compound's."""
    mz = adduct.mz(compound.row["exact_mass"])
    is_rough = np.abs(precursors - np.round(precursors, 1)) < 2e-5
    gaps = np.abs(precursors - mz)
    near = np.flatnonzero(
        (gaps <= max(_ACCURATE, _RELATIVE * mz)) | (is_rough & (gaps <= _NOMINAL))
    )
    rows = [
        (number, row)
        for number, row in zip(near.tolist(), runs.take(near).to_pylist(), strict=True)
        if row["query_file"] in compound.files and row["ion_mode"] in (None, adduct.ion_mode)
    ]
    if not rows:
        return _Claim(adduct, [], NOT_FOUND)
    times = [row["retention_time"] for _, row in rows if row["retention_time"] is not None]
    if compound.minutes is not None and times:
        rows = [
            (number, row)
            for number, row in rows
            if abs((row["retention_time"] or 0) - compound.minutes) <= _TIME_WINDOW
        ]
        if not rows:
            seen = shortlist(dict.fromkeys(f"{each:.1f}" for each in times))
            return _Claim(adduct, [], NOT_FOUND, f"its scans are at {seen} min")
    cleaned = (_Scan(number, row, _denoised(row, compound, adduct)) for number, row in rows)
    if not (scans := [scan for scan in cleaned if len(scan.peaks.mz)]):
        detail = f"the fragments in {counted(len(rows), 'scan')} do not fit the formula"
        return _Claim(adduct, [], NOT_FOUND, detail)
    return _one_elution(adduct, scans, compound.minutes)


def _denoised(row: dict[str, Any], compound: Compound, adduct: Adduct) -> Measured:
    """Keep the peaks that the ion can give. Return none if the scan is of another ion."""
    mz, intensity = np.array(row["mz"]), np.array(row["intensity"])
    precursor = adduct.mz(compound.row["exact_mass"])
    is_kept = (mz <= abs(adduct.charge) * precursor + _NOMINAL) & (intensity > 0)
    is_kept &= intensity >= _NOISE * intensity[is_kept].max(initial=0)
    mz, intensity = mz[is_kept], intensity[is_kept]
    atoms = parse_formula(compound.row["formula"] or "")
    if atoms and len(mz) and not is_nominal(mz) and not is_nominal(np.array([row["precursor_mz"]])):
        ion = Counter({element: count * adduct.molecules for element, count in atoms.items()})
        ion.update(dict(adduct.change))
        fits = are_explained(mz, ion, adduct.charge, np.maximum(_ACCURATE, _RELATIVE * mz))
        # The precursor fits whatever the ion is, so it has no say.
        votes = intensity * (np.abs(mz - precursor) > _NOMINAL)
        fits &= votes @ fits >= _LEAST_EXPLAINED * votes.sum()
        mz, intensity = mz[fits], intensity[fits]
    return Measured(mz, intensity)


def _one_elution(adduct: Adduct, scans: list[_Scan], minutes: float | None) -> _Claim:
    elutions: list[list[_Scan]] = []
    for scan in sorted(scans, key=lambda scan: scan.minutes):
        if not elutions or scan.minutes - elutions[-1][-1].minutes > _TIME_GAP:
            elutions.append([])
        elutions[-1].append(scan)
    elutions.sort(key=lambda own: -_apex(own).total)
    best, apex = elutions[0], _apex(elutions[0])
    for other in elutions[1:] if minutes is None else []:
        rival = _apex(other)
        if rival.total >= _FAINT * apex.total and not _are_alike(best, other):
            detail = (
                f"unlike spectra at {apex.minutes:.2f} and {rival.minutes:.2f} min; "
                "give its retention time"
            )
            return _Claim(adduct, [], AMBIGUOUS, detail)
    return _Claim(adduct, best)


def _apex(scans: Sequence[_Scan]) -> _Scan:
    return max(scans, key=lambda scan: scan.total)


def _are_alike(ours: list[_Scan], theirs: list[_Scan]) -> bool:
    """Compare at the same collision energy. Runs of a series have none in common."""
    a, b = _by_energy(ours), _by_energy(theirs)
    pairs = ([_apex(a[energy]).peaks, _apex(b[energy]).peaks] for energy in a.keys() & b.keys())
    return all(cosines(aligned(pair)[0])[0, 1] >= _SAME_COSINE for pair in pairs)


def _by_energy(scans: list[_Scan]) -> dict[str | None, list[_Scan]]:
    groups = defaultdict(list)
    for scan in scans:
        groups[scan.row["collision_energy"]].append(scan)
    return groups


def _findings_of(compound: Compound, claims: list[_Claim]) -> Iterator[Finding]:
    name, mass = compound.row["name"], compound.row["exact_mass"]
    for claim in claims:
        if claim.outcome == ADDED:
            for scans in _by_energy(claim.scans).values():
                yield _merged(compound, claim.adduct, scans)
        elif claim.outcome == AMBIGUOUS:
            yield Finding(name, AMBIGUOUS, f"{claim.adduct.normal_form}: {claim.detail}")
    missing = [claim for claim in claims if claim.outcome == NOT_FOUND]
    if len(missing) < len(claims):
        # Few compounds give every adduct. The plain ion of a polarity is missed, and any asked for.
        usual = ("[M+H]+", "[M-H]-")
        missing = [c for c in missing if compound.adducts or c.adduct.normal_form in usual]
    if missing or not claims:
        details = (
            f"{claim.adduct.normal_form} ({claim.adduct.mz(mass):.4f}): {claim.detail or 'no scan'}"
            for claim in missing
        )
        yield Finding(name, NOT_FOUND, "; ".join(details) or "the runs have no MS/MS scan")


def _merged(compound: Compound, adduct: Adduct, scans: list[_Scan]) -> Finding:
    apex = _apex(scans)
    scans = [scan for scan in scans if scan.total >= _FAINT * apex.total]
    totals = np.array([scan.total for scan in scans])
    merged = consensus_of([scan.peaks for scan in scans], weights=totals)
    members = list(itertools.compress(scans, merged.is_member))
    by_file = defaultdict(list)
    for scan in members:
        by_file[scan.row["query_file"]].append(scan.row["name"])
    source = {
        "source_file": "\n".join(by_file),
        "source_scans": "\n".join(", ".join(names) for names in by_file.values()),
    }
    measured = {name: apex.row[name] for name in ("collision_energy", "instrument_type")}
    spectrum = compound.row | {
        **{name: value for name, value in measured.items() if value},
        "adduct": adduct.normal_form,
        "ion_mode": adduct.ion_mode,
        "precursor_mz": adduct.mz(compound.row["exact_mass"]),
        "ms_level": 2,
        "kind": tables.MSMS,
        "retention_time": _apex(members).row["retention_time"],
        "mz": merged.mz,
        "intensity": merged.intensity,
        "num_peaks": len(merged.mz),
        "extra": compound.row["extra"] | source,
    }
    time = f" at {apex.minutes:.2f} min" if apex.minutes else ""
    detail = f"{counted(len(members), 'scan')}{time} in {shortlist(by_file)}"
    return Finding(compound.row["name"], ADDED, detail, spectrum)
