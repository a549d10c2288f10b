"""`gc`: freeing what nothing needs.

Readers take no lock, so only time can tell that they have finished. An old version stays in the
catalog for the grace period, and a file stays on disk for that long after it left the catalog.
"""

import dataclasses
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow as pa

from speclib.storage.catalog import Catalog, now
from speclib.storage.catalog_file import refuse_if_outdated
from speclib.storage.folder import Folder
from speclib.storage.old_versions import Finding, Policy, without_old_versions
from speclib.support import feedback
from speclib.support.options import check_flags, check_number
from speclib_schema.upkeep import FREED, GARBAGE, KEPT, WAITING

_LONGEST_GRACE_HOURS = 1_000_000


def collect(folder: Folder, dry_run: bool, grace_hours: float, keep_versions: int) -> pa.Table:
    check_flags(dry_run=dry_run)
    check_number("grace_hours", grace_hours, 0, _LONGEST_GRACE_HOURS)
    check_number("keep_versions", keep_versions, 0, whole=True)
    grace = timedelta(hours=float(grace_hours))
    policy = Policy(grace, keep_versions, datetime.fromisoformat(now()))
    if dry_run:
        refuse_if_outdated(folder.root)
        catalog, files = _sweep(folder, folder.snapshot().catalog, policy, dry_run=True)
        versions = without_old_versions(folder.root, catalog, policy)[1]
    else:
        with folder.writing() as transaction:
            # Deleting comes first, since publishing needs some room.
            catalog, files = _sweep(folder, transaction.catalog, policy)
            catalog, versions = without_old_versions(folder.root, catalog, policy)
            transaction.publish(catalog)
            if not policy.grace and transaction.catalog.retired:
                transaction.publish(_sweep(folder, transaction.catalog, policy)[0])
    return pa.Table.from_pylist([each._asdict() for each in versions + files], GARBAGE)


def _sweep(
    folder: Folder, catalog: Catalog, policy: Policy, dry_run: bool = False
) -> tuple[Catalog, list[Finding]]:
    """Delete the files that the catalog does without, and strike them from its `retired`."""
    named = {file.path for file in catalog.files()}
    sizes: Counter[tuple[str, str]] = Counter()
    retired = {}
    for name in (name for name in folder.stored_paths() if name not in named):
        # A file that was never in a catalog is a dead writer's, and no reader knows of it.
        path, since = folder.root / name, catalog.retired.get(name)
        with suppress(FileNotFoundError):
            size = path.stat().st_size
            if since is not None and not policy.is_over(since):
                retired[name], outcome = since, WAITING
            else:
                outcome = FREED if dry_run or _deleted(path) else KEPT
            sizes["leftovers" if since is None else "retired files", outcome] += size
    reasons = {KEPT: "they could not be deleted"}
    if retired:
        reasons[WAITING] = policy.waiting(max(retired.values()))
    findings = [
        Finding(kind, None, None, size, outcome, reasons.get(outcome))
        for (kind, outcome), size in sorted(sizes.items())
    ]
    return dataclasses.replace(catalog, retired=retired), findings


def _deleted(path: Path) -> bool:
    try:
        path.unlink()
    except PermissionError as error:
        # Windows refuses while another process has the file open.
        feedback.warn(f"Cannot delete {path}: {error.strerror}. A later gc will try again.")
        return False
    return True
