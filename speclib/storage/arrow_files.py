"""Arrow IPC files whose batches end on cache lines."""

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


def map_batches(path: Path) -> list[pa.RecordBatch]:
    with pa.memory_map(str(path)) as source:
        reader = pa.ipc.open_file(source)
        return [reader.get_batch(at).remove_column(0) for at in range(1, reader.num_record_batches)]
