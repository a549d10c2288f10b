"""The store's folder: reading a snapshot, and writing so that a crash leaves the old state."""

import errno
import hashlib
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from speclib.errors import NotFoundError, StoreError
from speclib.locks import exclusively
from speclib.store import catalog as catalogs
from speclib.store.catalog import Catalog, StoredFile

_CATALOG = "catalog.json"
_LOCK = "write.lock"
_FOLDERS = {"parquet": "data", "arrow": "index"}
PARQUET_OPTIONS: dict[str, Any] = {"compression": "zstd", "write_page_checksum": True}


class Snapshot:
    """One published state of the store. Its files never change, so it needs no lock."""

    def __init__(self, root: Path, catalog: Catalog) -> None:
        self.root = root
        self.catalog = catalog
        # Open files and connections, which live as long as the snapshot.
        self.cache: dict[Any, Any] = {}

    def path(self, file: StoredFile) -> Path:
        """Return where a file is, having checked that it is there and whole."""
        path = self.root / file.path
        try:
            size = path.stat().st_size
        except OSError as error:
            raise damaged(file, error.strerror or "unreadable") from error
        if size != file.size:
            raise damaged(file, f"it has {size:,} bytes instead of {file.size:,}")
        return path

    @contextmanager
    def parquet(self, file: StoredFile) -> Iterator[pq.ParquetFile]:
        try:
            with pq.ParquetFile(self.path(file), page_checksum_verification=True) as opened:
                yield opened
        except (OSError, pa.ArrowInvalid) as error:
            # A full disk or a closed pipe is a fault of what the caller writes meanwhile.
            if getattr(error, "errno", None) in (
                errno.ENOSPC,
                errno.EDQUOT,
                errno.EFBIG,
                errno.EPIPE,
            ):
                raise
            raise damaged(file, str(error).strip()) from error


def damaged(file: StoredFile, reason: str) -> StoreError:
    return StoreError(f"The store's file {file.path} is damaged ({reason}).")


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._latest: tuple[bytes, Snapshot] | None = None

    def exists(self) -> bool:
        return (self.root / _CATALOG).exists()

    def snapshot(self) -> Snapshot:
        try:
            data = _patiently((self.root / _CATALOG).read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            raise NotFoundError(
                f"There is no store at {self.root}. An import creates one; --store or "
                "SPECLIB_STORE names another."
            ) from None
        except OSError as error:
            raise StoreError(f"Cannot read the store at {self.root}: {error.strerror}.") from error
        latest = self._latest
        if latest is None or latest[0] != data:
            latest = self._latest = data, Snapshot(self.root, catalogs.decode(data))
        return latest[1]

    def snapshot_or_empty(self) -> Snapshot:
        return self.snapshot() if self.exists() else Snapshot(self.root, Catalog())

    @contextmanager
    def writing(self, *, create: bool = False) -> Iterator["Transaction"]:
        """Hold the writer's lock. Files that the transaction does not publish are removed."""
        if not create:
            self.snapshot()
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            with exclusively(self.root / _LOCK, "Waiting for another write to this store."):
                if not self.exists():
                    self._create()
                transaction = Transaction(self.snapshot())
                try:
                    yield transaction
                finally:
                    transaction.discard_unpublished()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise StoreError(f"Cannot write to the store at {self.root}: {reason}.") from error

    def _create(self) -> None:
        if any(_is_stored_name(path) for path in self.root.glob("data/*.parquet")):
            raise StoreError(
                f"{self.root} holds a store's files but no {_CATALOG}. Restore it from a backup."
            )
        _publish(self.root, Catalog())
        _sync_folder(self.root.parent)


def _is_stored_name(path: Path) -> bool:
    with suppress(ValueError):
        return bool(StoredFile(f"{path.parent.name}/{path.name}", 0, ""))
    return False


class Transaction:
    """New files, and then a new catalog that names them."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.catalog = snapshot.catalog
        self._created: list[Path] = []

    def new_path(self, extension: str) -> Path:
        folder = self.snapshot.root / _FOLDERS[extension]
        folder.mkdir(exist_ok=True)
        self._created.append(folder / f"{uuid.uuid4().hex}.{extension}")
        return self._created[-1]

    def seal(self, path: Path) -> StoredFile:
        """Flush a finished file to disk, and describe it for the catalog."""
        with path.open("r+b") as file:
            os.fsync(file.fileno())
        return StoredFile(f"{path.parent.name}/{path.name}", path.stat().st_size, digest_of(path))

    def write_table(self, table: pa.Table) -> StoredFile:
        path = self.new_path("parquet")
        pq.write_table(table, path, row_group_size=122_880, **PARQUET_OPTIONS)
        return self.seal(path)

    def publish(self, catalog: Catalog) -> None:
        for folder in {path.parent for path in self._created}:
            _sync_folder(folder)
        _publish(self.snapshot.root, catalog)
        self._created.clear()

    def discard_unpublished(self) -> None:
        # An interrupt may come just after the catalog was replaced, so the one on disk decides.
        with suppress(OSError):
            published = (self.snapshot.root / _CATALOG).read_text() if self._created else ""
            for path in self._created:
                if path.name not in published:
                    path.unlink(missing_ok=True)


def _publish(root: Path, catalog: Catalog) -> None:
    draft = root / f"{_CATALOG}.new"
    try:
        # A dead writer's draft may belong to another user.
        draft.unlink(missing_ok=True)
        with draft.open("wb") as file:
            file.write(catalogs.encode(catalog))
            file.flush()
            os.fsync(file.fileno())
        _patiently(lambda: draft.replace(root / _CATALOG))
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(root)


def _patiently(action: Any) -> Any:
    """Retry for a moment on Windows, where a file cannot be replaced while it is being read."""
    for _ in range(100 if os.name == "nt" else 0):
        with suppress(PermissionError):
            return action()
        time.sleep(0.05)
    return action()


def _sync_folder(folder: Path) -> None:
    # Windows and some network file systems cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
