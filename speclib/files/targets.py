"""Opening a file to write, so that a failure leaves what was there."""

import gzip
import os
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, cast

from speclib.files.sources import PathLike
from speclib.support.errors import SpeclibError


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
    _refuse_stored_file(target)
    draft = target if in_place else target.with_name(f".speclib-{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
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


def _refuse_stored_file(target: Path) -> None:
    in_files = target.parent.name in ("data", "index")
    root = target.parent.parent if in_files else target.parent
    is_store = (root / "catalog.json").exists() and (root / "data").is_dir()
    if is_store and (in_files or target.name in ("catalog.json", "write.lock")):
        raise SpeclibError(f"{target} belongs to a store. Write to another place.")
