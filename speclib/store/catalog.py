"""The catalog: what a store holds, and in which files."""

import dataclasses
import hashlib
import json
import re
import types
import typing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any

from speclib.errors import NotFoundError, SettingsError, StoreError, excerpt, suggestion
from speclib_schema import FORMAT_VERSION

_FILE_PATH = re.compile(r"(data|index)/[0-9a-f]{32}\.\w+")
_MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class StoredFile:
    # Relative to the store, with forward slashes.
    path: str
    size: int
    sha256: str

    def __post_init__(self) -> None:
        if not _FILE_PATH.fullmatch(self.path):
            raise ValueError(f"{self.path!r} is not a file of a store")


@dataclass(frozen=True)
class Part:
    """What one import stored. Versions of a library share parts."""

    spectra: StoredFile
    notes: StoredFile
    sources: StoredFile
    first_spectrum_no: int
    count: int
    # By family: "ei" and "msms".
    candidates: dict[str, int]
    # By the key of the index.
    indexes: dict[str, StoredFile]


@dataclass(frozen=True)
class Version:
    number: int
    parts: list[str]
    action: str
    made_at: str
    description: str | None


@dataclass(frozen=True)
class LibraryEntry:
    # A removed library keeps its versions, so a name and a version never mean two things.
    versions: list[Version]
    is_removed: bool = False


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

    def current_versions(self) -> dict[str, Version]:
        """Return the libraries that are not removed, by rising name."""
        entries = sorted(self.libraries.items())
        return {name: entry.versions[-1] for name, entry in entries if not entry.is_removed}

    def history(self, name: str) -> LibraryEntry:
        if name not in self.libraries:
            hint = suggestion(name, self.current_versions())
            if name in self.hitlists:
                hint = " That is the name of a hitlist."
            raise NotFoundError(f"There is no library {name!r}.{hint}")
        return self.libraries[name]

    def version(self, name: str, number: int | None = None) -> Version:
        """Return a version of a library: by default the current one."""
        entry = self.history(name)
        if number is None and entry.is_removed:
            raise NotFoundError(f"The library {name!r} was removed. `restore` brings it back.")
        for version in reversed(entry.versions):
            if number in (None, version.number):
                return version
        known = ", ".join(str(version.number) for version in entry.versions)
        raise NotFoundError(f"The library {name!r} has no version {number}, only {known}.")

    def hitlist(self, name: str) -> HitlistEntry:
        if name not in self.hitlists:
            raise NotFoundError(f"There is no hitlist {name!r}.{suggestion(name, self.hitlists)}")
        return self.hitlists[name]

    def with_version(
        self, name: str, parts: list[str], action: str, description: str | None
    ) -> "Catalog":
        earlier = self.libraries[name].versions if name in self.libraries else []
        number = earlier[-1].number + 1 if earlier else 1
        version = Version(number, parts, action, now(), description)
        return self.with_entry("libraries", name, LibraryEntry([*earlier, version]))

    def with_entry(self, section: str, name: str, entry: Any) -> "Catalog":
        """Add or replace an entry of a section. None removes it."""
        entries = {**getattr(self, section), name: entry}
        if entry is None:
            del entries[name]
        return dataclasses.replace(self, **{section: entries})


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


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


def encode(catalog: Catalog) -> bytes:
    content = json.loads(json.dumps(catalog, default=vars))
    document = {"format_version": FORMAT_VERSION, "sha256": _digest(content), "content": content}
    return json.dumps(document).encode() + b"\n"


def decode(data: bytes) -> Catalog:
    try:
        document = json.loads(data)
        if document["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"The store has format version {document['format_version']}, and this speclib "
                f"reads up to {FORMAT_VERSION}. Upgrade speclib."
            )
        if document["sha256"] != _digest(document["content"]):
            raise ValueError("its checksum does not match")
        catalog: Catalog = _build(Catalog, document["content"])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(
            f"The store's catalog.json is damaged ({error}). Restore it from a backup."
        ) from error
    return catalog


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind) if dataclasses.is_dataclass(kind) else {}


def _build(kind: Any, value: Any) -> Any:
    """Make the dataclasses that a type names from JSON values."""
    if not isinstance(value, dict | list):
        return value
    if fields := _field_types(kind):
        return kind(**{name: _build(fields[name], each) for name, each in dict(value).items()})
    if not isinstance(kind, types.GenericAlias):
        return value
    item_kind = kind.__args__[-1]
    if isinstance(value, dict):
        return {name: _build(item_kind, each) for name, each in value.items()}
    return [_build(item_kind, each) for each in value]
