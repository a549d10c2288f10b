"""Finding and opening what a user names: files, folders, archives and standard input."""

import gzip
import hashlib
import io
import lzma
import os
import shutil
import sys
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, NamedTuple

from speclib.files import limits
from speclib.files.unpacking import PACKED_MARKS, Allowance, unpacked
from speclib.support.errors import FormatError
from speclib.support.temporary import needing_room, temporary_folder

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

STANDARD_INPUT = "-"
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
# With the other methods, zipfile unpacks a block whole, however large it turns out.
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Fingerprint(NamedTuple):
    sha256: str
    content_sha256: str
    content_size: int


@dataclass(frozen=True)
class Source:
    """One file, which can be read any number of times."""

    name: str
    open_packed: Callable[[], IO[bytes]]
    # Found in a folder or an archive, where other kinds of file are to be expected.
    is_member: bool = False
    allowance: Allowance = field(default_factory=Allowance)

    @classmethod
    def of_bytes(cls, name: str, content: bytes) -> "Source":
        return cls(printable(name), lambda: io.BytesIO(content))

    @contextmanager
    def open(self, *, unpack: bool = True) -> Iterator[IO[bytes]]:
        """Open the content, unpacked if it is compressed."""
        try:
            with self.open_packed() as packed:
                yield unpacked(packed, self.name, self.allowance) if unpack else packed
        except _DAMAGE as error:
            raise FormatError(
                f"{self.name}: the compressed data is damaged or cut off ({error})."
            ) from error
        except OSError as error:
            raise _unreadable(self.name, error) from error

    def check_packing(self) -> None:
        """Unpack to nowhere, which finds damage and excess far sooner than a parser would."""
        with self.open(unpack=False) as packed:
            if (content := unpacked(packed, self.name, self.allowance)) is not packed:
                content.seek(0, io.SEEK_END)

    def fingerprint(self) -> Fingerprint:
        with self.open() as content:
            content_digest, size = _digest(content)
        with self.open(unpack=False) as packed:
            is_packed = packed.read(8).startswith(PACKED_MARKS)
            packed.seek(0)
            digest = _digest(packed)[0] if is_packed else content_digest
        return Fingerprint(digest, content_digest, size)


def _digest(stream: IO[bytes]) -> tuple[str, int]:
    digest, size = hashlib.sha256(), 0
    while block := stream.read(1 << 18):
        digest.update(block)
        size += len(block)
    return digest.hexdigest(), size


def _unreadable(name: str, error: OSError) -> FormatError:
    return FormatError(f"{name}: cannot be read ({error.strerror or error}).")


def as_list(paths: Paths) -> list[str]:
    if isinstance(paths, str | os.PathLike):
        return [os.fspath(paths)]
    return [os.fspath(path) for path in paths]


@contextmanager
def find_sources(paths: Paths) -> Iterator[list[Source]]:
    """List the files behind the paths, in order. They stay readable inside the context."""
    given = as_list(paths)
    if not given:
        raise FormatError("No file was given.")
    base_names = Counter(Path(path).name for path in given)
    sources: list[Source] = []
    with ExitStack() as stack:
        for path in given:
            base_name = Path(path).name
            # Notes are shown to colleagues, so they hold a whole path only to tell files apart.
            name = base_name if base_name and base_names[base_name] == 1 else path
            try:
                found = list(_sources_at(path, printable(name), stack))
            except OSError as error:
                raise _unreadable(printable(os.fspath(error.filename or path)), error) from error
            if not found:
                raise FormatError(f"{path}: holds no file.")
            sources += found
        yield sources


@contextmanager
def one_source(path: PathLike) -> Iterator[Source]:
    with find_sources(path) as sources:
        if len(sources) != 1:
            raise FormatError(f"{path}: holds {len(sources)} files, where one is needed.")
        yield sources[0]


def _sources_at(path: str, name: str, stack: ExitStack) -> Iterator[Source]:
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise FormatError("'-' means standard input, but nothing is piped to it.")
        yield from _file_or_members(_spool(sys.stdin.buffer, stack), "stdin", stack)
    elif Path(path).is_dir():
        for file in _files_under(Path(path)):
            member = printable(f"{name}/{file.relative_to(path).as_posix()}")
            yield from _file_or_members(file, member, stack, is_member=True)
    elif Path(path).is_file():
        yield from _file_or_members(Path(path), name, stack)
    else:
        with Path(path).open("rb") as pipe:
            yield from _file_or_members(_spool(pipe, stack), name, stack)


def _files_under(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if _is_hidden(PurePath(entry.name)):
            continue
        if not entry.is_dir():
            yield entry
        elif not folder.resolve().is_relative_to(entry.resolve()):
            yield from _files_under(entry)


def _file_or_members(
    path: Path, name: str, stack: ExitStack, is_member: bool = False
) -> Iterator[Source]:
    with path.open("rb") as stream:
        is_zip = stream.read(4) == b"PK\x03\x04"
    if is_zip:
        yield from _members(path, name, stack)
    else:
        yield Source(name, lambda: path.open("rb"), is_member)


def _members(path: Path, name: str, stack: ExitStack) -> Iterator[Source]:
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise FormatError(f"{name}: the zip archive is damaged or cut off.") from error
    members = archive.infolist()
    if len(members) > limits.ZIP_MEMBERS:
        raise limits.LimitError.of(name, "the archive", limits.ZIP_MEMBERS, "members")
    # zipfile gives no more of a member than its stated size.
    packed, size = path.stat().st_size, sum(each.file_size for each in members)
    Allowance().check(name, packed, size)
    share = Allowance(1 / max(len(members), 1), packed / max(size, 1))
    for member in sorted(members, key=lambda each: each.filename):
        if member.filename[-1:] != "/" and not _is_hidden(PurePosixPath(member.filename)):
            own_name = f"{name}/{member.filename}"
            yield Source(own_name, partial(_open_member, archive, member, own_name), True, share)


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> IO[bytes]:
    try:
        if member.compress_type in _ZIP_METHODS:
            return archive.open(member)
    except (ValueError, OverflowError) as error:
        raise zipfile.BadZipFile(error) from error
    except RuntimeError:
        pass
    raise FormatError(f"{name}: is encrypted or packed by an unusual method. Unpack it first.")


def _is_hidden(path: PurePath) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.parts if part != "..")


def _spool(pipe: IO[bytes], stack: ExitStack) -> Path:
    """Copy a pipe to disk, since it can be read only once."""
    copy = stack.enter_context(temporary_folder()) / "input"
    with needing_room(), copy.open("wb") as target:
        shutil.copyfileobj(pipe, target)
    return copy


def printable(name: str) -> str:
    """Replace the bytes of a file name that are not valid text."""
    return name.encode(errors="replace").decode()
