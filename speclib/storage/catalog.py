"""The catalog: what a store holds, and in which files."""

import dataclasses
import getpass
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from speclib.support.errors import NotFoundError, SettingsError, excerpt, shortlist, suggestion

FILE_PATH = re.compile(r"data/[0-9a-f]{32}\.parquet|index/[0-9a-f]{32}\.arrow")
_MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class StoredFile:
    # Relative to the store, with forward slashes.
    path: str
    size: int
    xxh128: str

    def __post_init__(self) -> None:
        if not FILE_PATH.fullmatch(self.path):
            raise ValueError(f"{self.path!r} is not a file of a store")


@dataclass(frozen=True)
class Patch:
    """What a part takes out of the parts before it, which are the same in all its versions."""

    # Lists each spectrum_no that it replaces or deletes.
    replaced: StoredFile
    # How many of those are of each kind.
    kinds: dict[str, int]


@dataclass(frozen=True)
class Part:
    """What one import or edit stored. Versions of a library share parts."""

    spectra: StoredFile
    notes: StoredFile
    sources: StoredFile
    # The others follow without a gap, unless this is a patch.
    first_spectrum_no: int
    count: int
    # How many spectra are of each kind. Format 1 has other counts here, which are not used.
    candidates: dict[str, int]
    # By the key of the index.
    indexes: dict[str, StoredFile]
    # The format that its files were written in.
    format_version: int = 1
    patch: Patch | None = None

    def data_files(self) -> dict[str, StoredFile]:
        files = {"spectra": self.spectra, "notes": self.notes, "sources": self.sources}
        return files | ({"changes": self.patch.replaced} if self.patch else {})

    def files(self) -> tuple[StoredFile, ...]:
        return *self.data_files().values(), *self.indexes.values()


@dataclass(frozen=True)
class Version:
    number: int
    parts: list[str]
    action: str
    made_at: str
    description: str | None
    # When a newer version came, or the library was removed.
    ended_at: str | None = None
    comment: str | None = None
    made_by: str | None = None


@dataclass(frozen=True)
class LibraryEntry:
    versions: list[Version]
    # This outlives `remove` and `gc`, so a name and a version never mean two things.
    last_number: int
    # The highest spectrum_no given out, by the first part of the versions that share a numbering.
    # It outlives `restore` and `gc`, so that no number is used twice.
    last_spectrum_nos: dict[str, int] = field(default_factory=dict)

    @property
    def current(self) -> Version | None:
        return self.versions[-1] if self.versions and not self.versions[-1].ended_at else None

    def ended(self) -> "LibraryEntry":
        if self.current is None:
            return self
        last = dataclasses.replace(self.current, ended_at=now())
        return dataclasses.replace(self, versions=[*self.versions[:-1], last])


@dataclass(frozen=True)
class HitlistEntry:
    hits_file: StoredFile
    queries_file: StoredFile
    hits: int
    queries: int
    library_versions: dict[str, int]
    settings: dict[str, Any]
    comment: str | None
    saved_at: str
    speclib_version: str
    # The format that its files were written in.
    format_version: int = 1

    @property
    def files(self) -> dict[str, StoredFile]:
        return {"hits": self.hits_file, "queries": self.queries_file}


@dataclass(frozen=True)
class Item:
    """Anything else that a store keeps under a name. It never changes, but can be replaced."""

    # By role. The files of one kind and role make up the stored table `<kind>_<role>`.
    files: dict[str, StoredFile]


@dataclass(frozen=True)
class Catalog:
    """One state of a store. A change makes a new catalog and leaves this one as it is."""

    libraries: dict[str, LibraryEntry] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    hitlists: dict[str, HitlistEntry] = field(default_factory=dict)
    # By kind, such as "psm_dataset", and then by name.
    items: dict[str, dict[str, Item]] = field(default_factory=dict)
    # Files that only earlier catalogs name, each with the time when it was given up.
    retired: dict[str, str] = field(default_factory=dict)
    # The number of writes so far.
    revision: int = 0

    def files(self) -> Iterator[StoredFile]:
        for part in self.parts.values():
            yield from part.files()
        for _, _, files in self.named_files():
            yield from files.values()

    def named_files(self) -> Iterator[tuple[str, str, dict[str, StoredFile]]]:
        """Yield the kind, name and files by role of all but the libraries."""
        yield from (("hitlist", name, entry.files) for name, entry in self.hitlists.items())
        for kind, items in self.items.items():
            yield from ((kind, name, item.files) for name, item in items.items())

    def following(self, earlier: "Catalog") -> "Catalog":
        """Make this the next revision, which retires the files that only the earlier one names."""
        gone = {file.path for file in earlier.files()} - {file.path for file in self.files()}
        retired = self.retired | dict.fromkeys(sorted(gone), now())
        return dataclasses.replace(self, retired=retired, revision=earlier.revision + 1)

    def current_versions(self) -> dict[str, Version]:
        """Return the libraries that are not removed, by rising name."""
        entries = sorted(self.libraries.items())
        return {name: entry.current for name, entry in entries if entry.current}

    def history(self, name: str) -> LibraryEntry:
        if name not in self.libraries or not self.libraries[name].versions:
            hint = suggestion(name, self.current_versions())
            if name in self.hitlists:
                hint = " That is the name of a hitlist."
            raise NotFoundError(f"There is no library {name!r}.{hint}")
        return self.libraries[name]

    def version(self, name: str, number: int | None = None) -> Version:
        """Return a version of a library: by default the current one."""
        entry = self.history(name)
        if number is None and entry.current is None:
            raise NotFoundError(f"The library {name!r} was removed. `restore` brings it back.")
        for version in reversed(entry.versions):
            if number in (None, version.number):
                return version
        known = shortlist((version.number for version in entry.versions), 30)
        freed = " `gc` has freed it." if number in range(1, entry.last_number + 1) else ""
        raise NotFoundError(f"The library {name!r} has no version {number}, only {known}.{freed}")

    def parts_of(self, version: Version) -> list[Part]:
        return [self.parts[identifier] for identifier in version.parts]

    def hitlist(self, name: str) -> HitlistEntry:
        if name not in self.hitlists:
            raise NotFoundError(f"There is no hitlist {name!r}.{suggestion(name, self.hitlists)}")
        return self.hitlists[name]

    def hitlists_by_version(self) -> dict[str, dict[int, list[str]]]:
        """Name the hitlists that searched each library and version."""
        searched: dict[str, dict[int, list[str]]] = {}
        for name, hitlist in self.hitlists.items():
            for library, number in hitlist.library_versions.items():
                searched.setdefault(library, {}).setdefault(number, []).append(name)
        return searched

    def next_spectrum_no(self, name: str) -> int:
        """Return the number for a spectrum that is added to a library's current version."""
        return self._last_spectrum_no(name, self.version(name).parts) + 1

    def _last_spectrum_no(self, name: str, parts: list[str]) -> int:
        entry = self.libraries.get(name, LibraryEntry([], 0))
        # Format 1 kept no such record, so its versions tell.
        related = (version.parts for version in entry.versions if version.parts[0] == parts[0])
        imported = (self.parts[each] for each in set(parts).union(*related))
        ends = [each.first_spectrum_no + each.count - 1 for each in imported if not each.patch]
        return max(entry.last_spectrum_nos.get(parts[0], 0), *ends)

    def with_version(
        self,
        name: str,
        parts: list[str],
        action: str,
        description: str | None,
        comment: str | None = None,
        highest_added: int = 0,
    ) -> "Catalog":
        """`highest_added` is the highest spectrum_no of a new patch."""
        earlier = self.libraries.get(name, LibraryEntry([], 0)).ended()
        number = earlier.last_number + 1
        new = Version(number, parts, action, now(), description, None, comment, _user_name())
        last = {parts[0]: max(highest_added, self._last_spectrum_no(name, parts))}
        entry = LibraryEntry([*earlier.versions, new], number, earlier.last_spectrum_nos | last)
        return self.with_entry("libraries", name, entry)

    def with_entry(self, section: str, name: str, entry: Any) -> "Catalog":
        """Add or replace an entry of a section. None removes it."""
        entries = {**getattr(self, section), name: entry}
        if entry is None:
            del entries[name]
        changed: dict[str, Any] = {section: entries}
        return dataclasses.replace(self, **changed)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _user_name() -> str | None:
    try:
        return getpass.getuser().encode(errors="replace").decode()
    except (KeyError, OSError, ImportError):
        # A container may run as a user that has no name.
        return None


def check_name(kind: str, name: str) -> None:
    is_plain = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not is_plain or not 0 < len(name) <= _MAX_NAME_LENGTH:
        raise SettingsError(
            f"{excerpt(str(name))} cannot name a {kind}. Use 1 to {_MAX_NAME_LENGTH} printable "
            "characters, with no space at either end."
        )


def check_text(option: str, text: str | None) -> None:
    if text is not None and (not isinstance(text, str) or re.search("[\ud800-\udfff]", text)):
        raise SettingsError(f"{option} must be valid text, not {text!r}.")
