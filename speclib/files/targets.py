"""Opening a file to write, so that a failure leaves what was there."""

import gzip
import os
import re
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, cast

from speclib.files.sources import PathLike
from speclib.support.errors import SpeclibError
from speclib.support.permissions import keep_access

_CATALOG_START = re.compile(rb'\{"format_version": \d+, "sha256": ')


def format_of(path: PathLike, formats: Collection[str]) -> str | None:
    """Return the format that a file's name stands for, if it is among the given."""
    suffix = Path(os.fspath(path).lower().removesuffix(".gz")).suffix[1:]
    return suffix if suffix in formats else None


def write_pieces(pieces: Iterable[bytes], target: PathLike | IO[bytes]) -> None:
    opened = writing_to(target) if isinstance(target, str | os.PathLike) else nullcontext(target)
    with opened as sink:
        for piece in pieces:
            sink.write(piece)


@contextmanager
def writing_to(path: PathLike) -> Iterator[IO[bytes]]:
    """Write a file, with gzip if its name ends in `.gz`. It appears only once it is whole."""
    target = Path(path)
    # A device or a pipe has to be written in place.
    in_place = target.exists() and not target.is_file()
    target = target if in_place else target.resolve()
    if not in_place:
        _refuse_place_in_store(path)
    draft = target if in_place else target.with_name(f".speclib-{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            if not in_place and target.exists():
                keep_access(target.stat(), draft)
            if target.suffix.lower() == ".gz":
                with gzip.GzipFile(target.name, "wb", 6, file) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield file
        if not in_place:
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SpeclibError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if not in_place and draft.exists():
            draft.unlink()


def _refuse_place_in_store(path: PathLike) -> None:
    # As written too, since a store's `data` may be a link to another disk.
    for target in (Path(os.path.abspath(path)), Path(path).resolve()):  # noqa: PTH100
        if root := next(filter(_is_store, target.parents), None):
            raise SpeclibError(f"{path} belongs to a store, at {root}. Write to another place.")


def _is_store(folder: Path) -> bool:
    """Other programs have a catalog.json too, and a store's may be damaged or unreadable."""
    for name in ("catalog.json", "catalog.spare"):
        with suppress(OSError):
            if not (folder / name).is_file():
                continue
            if (folder / "write.lock").exists():
                return True
            with (folder / name).open("rb") as file:
                if _CATALOG_START.match(file.read(64)):
                    return True
    return False
