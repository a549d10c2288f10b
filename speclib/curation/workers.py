"""Resolving structures in worker processes, each distinct one once."""

from collections import OrderedDict, deque
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from speclib.chemistry.structures import Stated, Structure, resolve_all
from speclib.curation.revision import Revision
from speclib.formats.records import Record
from speclib.support.errors import SpeclibError
from speclib.support.threads import start_pool

_STRUCTURES_A_TASK = 64
# Starting workers takes about as long as resolving this many.
_WORTH_WORKERS = 300
_MOST_WORKERS = 8
# These two bound memory: how far reading may run ahead, and how many results are remembered.
_BATCHES_AHEAD = 10
_REMEMBERED = 50_000

_Promise = tuple[Future[list[Structure]], int]


def with_structures(
    batches: Iterable[Revision], neutralize: bool, processes: int
) -> Generator[tuple[Revision, list[Structure]]]:
    """Yield each batch with the structure of each of its records."""
    resolver = _Resolver(neutralize, min(processes, _MOST_WORKERS))
    waiting: deque[tuple[Revision, list[_Promise]]] = deque()
    try:
        for batch in batches:
            waiting.append((batch, resolver.request([_stated(each) for each in batch.records])))
            if len(waiting) > _BATCHES_AHEAD:
                yield _wait_for_structures(*waiting.popleft())
        while waiting:
            yield _wait_for_structures(*waiting.popleft())
    except BrokenExecutor as error:
        raise SpeclibError(
            "A process that checks structures died. Import with --threads 1 to do without such "
            "processes, or with --no-curate if RDKit crashes on a structure."
        ) from error
    finally:
        resolver.close()


def _stated(record: Record) -> Stated:
    return Stated(record.candidates("inchi"), record.candidates("smiles"))


def _wait_for_structures(
    batch: Revision, promises: list[_Promise]
) -> tuple[Revision, list[Structure]]:
    return batch, [future.result()[place] for future, place in promises]


class _Resolver:
    def __init__(self, neutralize: bool, processes: int) -> None:
        self._neutralize = neutralize
        self._processes = processes
        self._pool: Any = None
        self._promises: OrderedDict[Stated, _Promise] = OrderedDict()

    def request(self, wanted: list[Stated]) -> list[_Promise]:
        new = [each for each in dict.fromkeys(wanted) if each not in self._promises]
        is_worth_it = len(self._promises) + len(new) >= _WORTH_WORKERS
        if self._pool is None and self._processes > 1 and is_worth_it:
            self._pool = start_pool(self._processes)
        for start in range(0, len(new), _STRUCTURES_A_TASK):
            task = new[start : start + _STRUCTURES_A_TASK]
            future = self._submit(task)
            self._promises.update((each, (future, place)) for place, each in enumerate(task))
        promises = [self._promises[each] for each in wanted]
        while len(self._promises) > _REMEMBERED:
            self._promises.popitem(last=False)
        return promises

    def _submit(self, task: list[Stated]) -> Future[list[Structure]]:
        future: Future[list[Structure]] = Future()
        if self._pool is None:
            future.set_result(resolve_all(task, self._neutralize))
        else:
            future = self._pool.submit(resolve_all, task, self._neutralize)
        return future

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
