"""`check`: reading every file of a store, and saying what is damaged."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from speclib.storage import catalog_file
from speclib.storage.catalog import Catalog, StoredFile
from speclib.storage.checksums import SHARING_ADVICE, DamagedError, ForbiddenError, verify
from speclib.storage.folder import Folder
from speclib.support import feedback
from speclib.support.errors import counted, shortlist, size_text
from speclib_schema.upkeep import DAMAGE

_BACKUP = "Copy it from a backup, or "
FORBIDDEN = "you may not read it"


class _Owner(NamedTuple):
    kind: str
    name: str
    detail: str
    remedy: str


def check(folder: Folder) -> pa.Table:
    snapshot = folder.snapshot(afresh=True)
    catalog_file.refuse_if_outdated(folder.root)
    owned, rows = list(_owned_files(snapshot.catalog)), []
    total = sum(file.size for file, _ in owned)
    with feedback.progress("Checking", total) as advance:
        for file, owner in owned:
            try:
                verify(folder.root, file, afresh=True)
            except DamagedError as error:
                # A gc may have run meanwhile.
                if not snapshot.is_outdated(file):
                    rows.append({"file": file.path, "problem": error.reason, **owner._asdict()})
            except ForbiddenError:
                rows.append(_forbidden(file.path, owner))
            advance(file.size)
    if (folder.root / catalog_file.SPARE).exists() and not catalog_file.read_spare(folder.root):
        spare = _Owner("catalog", "", "spare copy", "Run `speclib gc`, or make any other write.")
        row = {"file": catalog_file.SPARE, "problem": "it is not whole", **spare._asdict()}
        is_readable = os.access(folder.root / catalog_file.SPARE, os.R_OK)
        rows.append(row if is_readable else _forbidden(catalog_file.SPARE, spare))
    feedback.notice(f"Checked the catalog and {counted(len(owned), 'file')}, {size_text(total)}.")
    return pa.Table.from_pylist(rows, DAMAGE)


def _forbidden(path: str, owner: _Owner) -> dict[str, str]:
    return {"file": path, "problem": FORBIDDEN, **owner._asdict(), "remedy": SHARING_ADVICE}


def _owned_files(catalog: Catalog) -> Iterator[tuple[StoredFile, _Owner]]:
    searched = catalog.hitlists_by_version()
    for name in sorted(catalog.libraries):
        yield from _library_files(catalog, name, searched.get(name, {}))
    for kind, name, files in catalog.named_files():
        for role, file in files.items():
            yield file, _Owner(kind, name, role, _BACKUP + "make it again with --replace.")


def _library_files(
    catalog: Catalog, name: str, searched: dict[int, list[str]]
) -> Iterator[tuple[StoredFile, _Owner]]:
    entry = catalog.libraries[name]
    numbers: dict[str, list[int]] = {}
    for version in entry.versions:
        for identifier in version.parts:
            numbers.setdefault(identifier, []).append(version.number)
    for identifier, own in numbers.items():
        part, of_versions = catalog.parts[identifier], f"of version {shortlist(own)}"
        steps = []
        if entry.current and identifier in entry.current.parts:
            again = "import all of the library's files again with --replace"
            steps.append("`restore` a version that does without it" if part.patch else again)
        if hitlists := [repr(each) for number in own for each in searched.get(number, [])]:
            steps.append(f"remove the hitlists that searched it ({shortlist(hitlists)})")
        remedy = ", then ".join([*steps, "have `speclib gc` free it."])
        for role, file in part.data_files().items():
            yield file, _Owner("library", name, f"{role} {of_versions}", _BACKUP + remedy)
        for key, file in part.indexes.items():
            yield file, _Owner("index", name, f"{key} {of_versions}", "Run `speclib reindex`.")
