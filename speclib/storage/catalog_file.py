"""The catalog on disk: its JSON, and replacing it in one step."""

import dataclasses
import errno
import hashlib
import json
import os
import sys
import time
import types
import typing
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from speclib.storage.catalog import Catalog
from speclib.support.errors import StoreError
from speclib.support.permissions import share_like
from speclib_schema import FORMAT_VERSION

Result = TypeVar("Result")

CATALOG = "catalog.json"
# A copy of the catalog, since no file of a store can be used without it.
SPARE = "catalog.spare"
DRAFT = "catalog.draft"
# The first bytes hold the checksum, so they tell one catalog from another.
HEAD_BYTES = 128
_FAULTS_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EIO)


def encode(catalog: Catalog) -> bytes:
    content = json.dumps(catalog, default=vars, separators=(",", ":"))
    head = f'"format_version": {FORMAT_VERSION}, "sha256": "{_digest(content)}"'
    return f'{{{head}, "content": {content}}}\n'.encode()


def decode(data: bytes) -> Catalog:
    """Raises ValueError if the data is damaged."""
    try:
        document = json.loads(data)
        version = document["format_version"]
        if version > FORMAT_VERSION:
            raise StoreError(
                f"The store has format version {version}, and this speclib reads up to "
                f"{FORMAT_VERSION}. Upgrade speclib."
            )
        content = json.dumps(document["content"], separators=(",", ":"))
        if version < 1 or document["sha256"] != _digest(content):
            raise ValueError("its checksum does not match")
        catalog: Catalog = _builder(Catalog)(document["content"])
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        raise ValueError("it is cut short, or is not JSON") from None
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError("it is not a catalog") from error
    return catalog


def _digest(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def _as_it_is(value: Any) -> Any:
    return value


@cache
def _builder(kind: Any) -> Callable[[Any], Any]:
    """Return a function that makes the dataclasses that a type names from JSON values."""
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        fields = {name: _builder(each) for name, each in typing.get_type_hints(kind).items()}
        return lambda value: kind(**{name: fields[name](each) for name, each in value.items()})
    if isinstance(kind, types.UnionType) and dataclasses.is_dataclass(kind.__args__[0]):
        return lambda value: value and _builder(kind.__args__[0])(value)
    item = _builder(kind.__args__[-1]) if isinstance(kind, types.GenericAlias) else _as_it_is
    if item is _as_it_is:
        return _as_it_is
    if kind.__origin__ is dict:
        return lambda value: {name: item(each) for name, each in value.items()}
    return lambda value: list(map(item, value))


def read(root: Path, size: int = -1) -> bytes:
    def attempt() -> bytes:
        # Every search reads the head, and making a Path costs as much as that.
        with open(f"{root}{os.sep}{CATALOG}", "rb", buffering=0) as file:  # noqa: PTH123
            return file.read(size)

    return _patiently(attempt)


def read_spare(root: Path) -> Catalog | None:
    """Return the spare catalog, unless it is missing or damaged."""
    try:
        return decode((root / SPARE).read_bytes())
    except (OSError, ValueError, StoreError):
        return None


def refuse_if_outdated(root: Path) -> None:
    """Notice a catalog that was put back from a backup. To it, all newer files are leftovers."""
    with suppress(OSError, ValueError), (root / SPARE).open("rb") as file:
        if file.read(HEAD_BYTES) == read(root, HEAD_BYTES):
            return
        # The spare is written last, so reading it first cannot make the catalog seem older.
        spare = read_spare(root)
        if spare is not None and spare.revision > decode(read(root)).revision:
            raise StoreError(
                f"The {CATALOG} of the store at {root} is older than its {SPARE}, as if put back "
                f"from a backup. Copy {SPARE} over it to keep what was stored since, or delete "
                f"{SPARE} to give that up."
            )


def lost(root: Path, fault: str) -> StoreError:
    advice = "Restore it from a backup."
    if read_spare(root) is not None:
        advice = f"Copy {SPARE} in that folder to {CATALOG}, and run `speclib check`."
    return StoreError(f"The {CATALOG} of the store at {root} is {fault}. {advice}")


def publish(root: Path, catalog: Catalog) -> None:
    data = encode(catalog)
    _replace(root, CATALOG, data)
    # The change is made, so a disk that is full now must not report it as failed.
    with suppress(OSError):
        sync_folder(root)
        _replace(root, SPARE, data)


def _replace(root: Path, name: str, data: bytes) -> None:
    draft = root / DRAFT
    try:
        # A dead writer's draft may belong to another user.
        draft.unlink(missing_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            share_like(root, draft)
            sync(file.fileno())
        _patiently(lambda: draft.replace(root / name))
    finally:
        draft.unlink(missing_ok=True)


def _patiently(action: Callable[[], Result]) -> Result:
    """Retry for a moment on Windows, where a file cannot be replaced while it is being read."""
    for _ in range(100 if os.name == "nt" else 0):
        with suppress(PermissionError):
            return action()
        time.sleep(0.05)
    return action()


def sync(descriptor: int) -> None:
    """Return once what was written would survive a power cut."""
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache. Network shares know only fsync.
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno in _FAULTS_OF_THE_DISK:
                raise
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Windows and some network file systems cannot sync a folder.
        if error.errno in _FAULTS_OF_THE_DISK:
            raise
