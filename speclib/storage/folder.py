"""The store's folder: reading a snapshot, and writing so that a crash leaves the old state."""

import errno
import os
import stat
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import pyarrow as pa
import pyarrow.parquet as pq

from speclib.storage import catalog_file
from speclib.storage.catalog import FILE_PATH, Catalog, StoredFile
from speclib.storage.catalog_file import CATALOG, HEAD_BYTES
from speclib.storage.checksums import SHARING_ADVICE, DamagedError, Stamp, checksum_of, verify
from speclib.storage.memory import Memory
from speclib.support.errors import NotFoundError, StoreError
from speclib.support.locks import exclusively
from speclib.support.permissions import share_like

Opened = TypeVar("Opened")

_LOCK = "write.lock"
# For results that the next question may need again. A server allows more.
_MEMORY_BYTES = 32 << 20
_FOLDERS = {"parquet": "data", "arrow": "index"}
_FAULTS_OF_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)
PARQUET_OPTIONS: dict[str, Any] = {"compression": "zstd", "write_page_checksum": True}


class Snapshot:
    """One published state of the store. Its files never change, so it needs no lock."""

    def __init__(
        self,
        root: Path,
        catalog: Catalog,
        earlier: "Snapshot | None" = None,
        memory_bytes: int = 0,
    ) -> None:
        self.root = root
        self.catalog = catalog
        # Connections and the like, which live as long as the snapshot.
        self.cache: dict[Any, Any] = {}
        self._opened: dict[StoredFile, tuple[Stamp, Any]] = {}
        self.memory = Memory(memory_bytes)
        if earlier is not None:
            named, opened = set(catalog.files()), earlier._opened.copy()
            self._opened = {file: each for file, each in opened.items() if file in named}
            self.memory = earlier.memory.only_of(named)

    def verify(self, file: StoredFile) -> Stamp:
        try:
            return verify(self.root, file)
        except DamagedError:
            if not (self.root / file.path).exists() and self.is_outdated(file):
                raise StoreError(
                    "What was being read has since been replaced or removed, and `gc` has freed "
                    "it. Start again."
                ) from None
            raise

    def is_outdated(self, file: StoredFile) -> bool:
        """Tell whether a newer catalog does without one of this snapshot's files."""
        # Kept, so that many missing files do not each read the whole catalog.
        newest = self.cache.setdefault(Folder, Folder(self.root)).snapshot().catalog
        return newest.revision != self.catalog.revision and file not in newest.files()

    def opened(self, file: StoredFile, open_file: Callable[[Path], Opened]) -> Opened:
        """Open a file once, for this snapshot and later ones."""
        # Checked each time, since touching the map of a file that was cut kills the process.
        stamp, known = self.verify(file), self._opened.get(file)
        if known is None or known[0] != stamp:
            with self._reading(file):
                known = self._opened[file] = stamp, open_file(self.root / file.path)
        result: Opened = known[1]
        return result

    def derived(self, file: StoredFile, purpose: Hashable, make: Callable[[], Opened]) -> Opened:
        """Work something out from one file, and keep it while there is room. It has `nbytes`."""
        result = self.kept(file, purpose)
        if result is None:
            result = make()
            self.memory.keep((file, purpose), result, getattr(result, "nbytes", 0))
        return cast(Opened, result)

    def kept(self, file: StoredFile, purpose: Hashable) -> Any:
        """Return what `derived` still has, or None."""
        # Whether damage is reported must not depend on what was asked before.
        self.verify(file)
        return self.memory.get((file, purpose))

    @contextmanager
    def parquet(self, file: StoredFile) -> Iterator[pq.ParquetFile]:
        self.verify(file)
        path = self.root / file.path
        with self._reading(file), pq.ParquetFile(path, page_checksum_verification=True) as opened:
            yield opened

    @contextmanager
    def _reading(self, file: StoredFile) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowInvalid) as error:
            # A full disk or a closed pipe is a fault of what the caller writes meanwhile.
            if getattr(error, "errno", None) in _FAULTS_OF_WRITING:
                raise
            self.verify(file)
            raise StoreError(f"Cannot read the store's file {file.path}: {error}") from error


class Folder:
    def __init__(self, root: Path, memory_bytes: int = _MEMORY_BYTES) -> None:
        self.root = root
        self._memory_bytes = memory_bytes
        self._latest: tuple[bytes, Snapshot] | None = None

    def exists(self) -> bool:
        return (self.root / CATALOG).exists()

    def snapshot(self, *, afresh: bool = False) -> Snapshot:
        head, latest = self._latest or (None, None)
        try:
            if latest and not afresh and catalog_file.read(self.root, HEAD_BYTES) == head:
                return latest
            data = catalog_file.read(self.root)
            latest = Snapshot(self.root, catalog_file.decode(data), latest, self._memory_bytes)
        except (FileNotFoundError, NotADirectoryError):
            self._refuse_if_catalog_is_lost()
            raise NotFoundError(
                f"There is no store at {self.root}. An import creates one; --store or "
                "SPECLIB_STORE names another."
            ) from None
        except PermissionError as error:
            message = f"Cannot read the store at {self.root}: {error.strerror}. {SHARING_ADVICE}"
            raise StoreError(message) from error
        except OSError as error:
            raise StoreError(f"Cannot read the store at {self.root}: {error.strerror}.") from error
        except ValueError as error:
            raise catalog_file.lost(self.root, f"damaged ({error})") from error
        self._latest = data[:HEAD_BYTES], latest
        return latest

    def snapshot_or_empty(self) -> Snapshot:
        return self.snapshot() if self.exists() else Snapshot(self.root, Catalog())

    def stored_paths(self) -> list[str]:
        """List the files that speclib wrote, whether the catalog names them or not."""
        found = (path for name in _FOLDERS.values() for path in self.root.glob(f"{name}/*"))
        return sorted(filter(FILE_PATH.fullmatch, map(_relative, found)))

    @contextmanager
    def writing(self, *, create: bool = False) -> Iterator["Transaction"]:
        """Hold the writer's lock. Files that the transaction does not publish are removed."""
        if not create:
            self.snapshot()
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            with exclusively(self.root / _LOCK, "Waiting for another write to this store."):
                if not self.exists():
                    self._refuse_if_catalog_is_lost()
                    catalog_file.publish(self.root, Catalog())
                    catalog_file.sync_folder(self.root.parent)
                catalog_file.refuse_if_outdated(self.root)
                transaction = Transaction(self.snapshot())
                try:
                    yield transaction
                finally:
                    transaction.discard_unpublished()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            message = f"Cannot write to the store at {self.root}: {reason}."
            raise StoreError(message + self._advice_on(error)) from error

    def _advice_on(self, error: OSError) -> str:
        if not isinstance(error, PermissionError) or not os.access(self.root, os.W_OK):
            return ""
        if self.root.stat().st_mode & stat.S_ISVTX:
            return " Its sticky bit keeps you from replacing others' files: `chmod -t` clears it."
        return f" You may write to its folder, but not to all that is in it. {SHARING_ADVICE}"

    def _refuse_if_catalog_is_lost(self) -> None:
        # The files are listed first: a first import writes its catalog before any of them.
        if self.stored_paths() and not self.exists():
            raise catalog_file.lost(self.root, "missing")


def _relative(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


class Transaction:
    """New files, and then a new catalog that names them."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.catalog = snapshot.catalog
        self._created: list[Path] = []

    def new_path(self, extension: str) -> Path:
        folder = self.snapshot.root / _FOLDERS[extension]
        folder.mkdir(exist_ok=True)
        # An empty one is new, or its maker was killed at this point.
        with os.scandir(folder) as files:
            if not any(files):
                share_like(self.snapshot.root, folder)
        self._created.append(folder / f"{uuid.uuid4().hex}.{extension}")
        return self._created[-1]

    def seal(self, path: Path) -> StoredFile:
        """Flush a finished file to disk, and describe it for the catalog."""
        with path.open("r+b") as file:
            share_like(self.snapshot.root, path)
            catalog_file.sync(file.fileno())
        return StoredFile(_relative(path), path.stat().st_size, checksum_of(path))

    def write_table(self, table: pa.Table) -> StoredFile:
        path = self.new_path("parquet")
        pq.write_table(table, path, row_group_size=122_880, **PARQUET_OPTIONS)
        return self.seal(path)

    def publish(self, catalog: Catalog) -> None:
        """Make a catalog the store's. The files that it gives up stay for readers until `gc`."""
        root = self.snapshot.root
        if self._created:
            for folder in {root, *(path.parent for path in self._created)}:
                catalog_file.sync_folder(folder)
        catalog = catalog.following(self.catalog)
        catalog_file.publish(root, catalog)
        self.catalog = catalog
        self._created.clear()

    def discard_unpublished(self) -> None:
        # An interrupt may come just after the catalog was replaced, so the one on disk decides.
        with suppress(OSError):
            published = catalog_file.read(self.snapshot.root) if self._created else b""
            for path in self._created:
                if path.name.encode() not in published:
                    path.unlink(missing_ok=True)
