"""Which old versions of libraries `gc` takes out of the catalog, and why it keeps the others."""

import dataclasses
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from speclib.storage.catalog import Catalog, LibraryEntry, Part, Version
from speclib.storage.checksums import is_whole
from speclib.support.errors import shortlist
from speclib_schema.upkeep import FREED, KEPT, WAITING

# An outcome, and its reason.
_Fate = tuple[str, str | None]


class Policy(NamedTuple):
    grace: timedelta
    keep_versions: int
    now: datetime

    def is_over(self, since: str) -> bool:
        # With no grace, even a time from a clock that runs ahead is over.
        return not self.grace or datetime.fromisoformat(since) + self.grace <= self.now

    def waiting(self, since: str, step: str = "deletes") -> str:
        end = datetime.fromisoformat(since) + self.grace + timedelta(seconds=59)
        return f"a gc after {end:%Y-%m-%d %H:%M} UTC {step} it"

    def fate_of_dropped(self) -> _Fate:
        if self.grace:
            return WAITING, f"dropped now; {self.waiting(self.now.isoformat())}"
        return FREED, None


class Finding(NamedTuple):
    """A row of `gc`'s report."""

    kind: str
    library: str | None
    version: int | None
    bytes: int
    outcome: str
    reason: str | None


def without_old_versions(
    root: Path, catalog: Catalog, policy: Policy
) -> tuple[Catalog, list[Finding]]:
    searched = catalog.hitlists_by_version()
    libraries, findings = {}, []
    parts: dict[str, Part] = {}
    for name, entry in sorted(catalog.libraries.items()):
        fates = _reasons_to_stay(root, catalog, entry, policy, searched.get(name, {}))
        libraries[name], own_parts, own_findings = _thinned(catalog, name, fates, policy)
        parts |= own_parts
        findings += own_findings
    return dataclasses.replace(catalog, libraries=libraries, parts=parts), findings


def _reasons_to_stay(
    root: Path,
    catalog: Catalog,
    entry: LibraryEntry,
    policy: Policy,
    searched: Mapping[int, list[str]],
) -> dict[int, _Fate]:
    """Return the numbers of the old versions that stay."""
    old = [(version.number, version.ended_at) for version in entry.versions if version.ended_at]
    current = [catalog.parts[each] for each in entry.current.parts] if entry.current else []
    is_damaged = bool(old) and not all(
        is_whole(root, file) for part in current for file in part.data_files().values()
    )
    fates: dict[int, _Fate] = {}
    for newer, (number, ended_at) in enumerate(reversed(old)):
        if number in searched:
            fates[number] = KEPT, f"searched by {shortlist(map(repr, searched[number]), 3)}"
        elif newer < policy.keep_versions:
            fates[number] = KEPT, "--keep-versions"
        elif is_damaged:
            fates[number] = KEPT, "the current version is damaged"
        elif not policy.is_over(ended_at):
            fates[number] = WAITING, policy.waiting(ended_at, "drops")
    return fates


def _thinned(
    catalog: Catalog, name: str, fates: dict[int, _Fate], policy: Policy
) -> tuple[LibraryEntry, dict[str, Part], list[Finding]]:
    entry = catalog.libraries[name]
    # Whatever a search may still be using keeps its indexes.
    recent = [
        each for each in entry.versions if not each.ended_at or not policy.is_over(each.ended_at)
    ]
    searchable = {identifier for version in recent for identifier in version.parts}
    current = set(entry.current.parts if entry.current else [])
    needed = current.union(*(each.parts for each in entry.versions if each.number in fates))
    parts = {identifier: catalog.parts[identifier] for identifier in sorted(needed)}
    for identifier in needed - searchable:
        parts[identifier] = dataclasses.replace(parts[identifier], indexes={})
    # A version whose files all stay anyway, such as one that was only appended to, stays too.
    remaining = [each for each in entry.versions if needed.issuperset(each.parts)]

    def fate_of(version: Version) -> _Fate:
        sharing = KEPT, "its files are those of a version that stays"
        stays = needed.issuperset(version.parts)
        return fates.get(version.number, sharing if stays else policy.fate_of_dropped())

    def staying_power(version: Version) -> tuple[bool, bool, int]:
        return version.number in fates, fate_of(version)[0] == KEPT, version.number

    # Shared files count for the version that holds on to them longest.
    counted, findings = set(current), []
    old = (each for each in entry.versions if not current.issuperset(each.parts))
    for version in sorted(old, key=staying_power, reverse=True):
        own = set(version.parts) - counted
        counted |= own
        size = sum(_size(parts.get(each, catalog.parts[each])) for each in own)
        findings.append(Finding("version", name, version.number, size, *fate_of(version)))
        if idle := sum(_size(catalog.parts[each]) for each in own) - size:
            dropped = policy.fate_of_dropped()
            findings.append(Finding("indexes", name, version.number, idle, *dropped))
    findings.sort(key=lambda each: each.version or 0)
    return dataclasses.replace(entry, versions=remaining), parts, findings


def _size(part: Part) -> int:
    return sum(file.size for file in part.files())
