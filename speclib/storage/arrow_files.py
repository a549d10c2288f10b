"""Arrow IPC files whose batches end on cache lines."""

import ctypes
import mmap
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pyarrow as pa

_CACHE_LINE = 64
_PADDING = pa.field("padding", pa.binary())


class AlignedWriter:
    """Arrow aligns to 8 bytes only, and a row that straddles two cache lines costs twice the reads.

    So each batch gets a first column that is just long enough. Readers drop it.
    """

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self.path = path
        self._sink = pa.OSFile(str(path), "wb")
        padded = schema.insert(0, _PADDING)
        self._writer = pa.ipc.new_file(self._sink, padded)
        # This makes the writer put out its header, so that the sink's position is known.
        self._writer.write_batch(pa.RecordBatch.from_pylist([], padded))

    def write(self, batch: pa.RecordBatch) -> None:
        end = self._sink.tell() + pa.ipc.get_record_batch_size(_padded(batch, 0))
        self._writer.write_batch(_padded(batch, -end % _CACHE_LINE))

    def close(self) -> None:
        with self._sink:
            self._writer.close()


def _padded(batch: pa.RecordBatch, size: int) -> pa.RecordBatch:
    offsets = np.full(len(batch) + 1, size, np.int32)
    offsets[0] = 0
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(bytes(size))]
    return batch.add_column(0, _PADDING, pa.Array.from_buffers(pa.binary(), len(batch), buffers))


class _Map:
    """A mapped file. It lives as long as any array that points into it."""

    def __init__(self, path: Path) -> None:
        with pa.memory_map(str(path)) as source:
            self.buffer = source.read_buffer()


_maps: weakref.WeakSet[_Map] = weakref.WeakSet()
_maps_lock = threading.Lock()


def map_batches(path: Path) -> list[pa.RecordBatch]:
    mapped = _Map(path)
    with _maps_lock:
        _maps.add(mapped)
    reader = pa.ipc.open_file(pa.foreign_buffer(mapped.buffer.address, mapped.buffer.size, mapped))
    return [reader.get_batch(at).remove_column(0) for at in range(1, reader.num_record_batches)]


def release_mapped_pages() -> None:
    """Take all mapped files out of this process's resident memory, on Linux.

    Their pages stay in the system's cache, and come back unchanged when they are next read.
    """
    if sys.platform == "linux":
        with _maps_lock:
            maps = list(_maps)
        advise = ctypes.CDLL(None).madvise
        advise.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
        for each in maps:
            advise(each.buffer.address, each.buffer.size, mmap.MADV_DONTNEED)
