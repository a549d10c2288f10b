"""Results that are kept for the next question, up to a number of bytes."""

import threading
from collections import OrderedDict
from collections.abc import Container, Hashable
from typing import Any

from speclib.storage.catalog import StoredFile

# The file that a result was worked out from, or None for the whole snapshot; then what it is.
Key = tuple[StoredFile | None, Hashable]

# Covers a key and the objects around a result, so that tiny results are bounded too.
_ENTRY_BYTES = 4096


class Memory:
    """Forgets what was used longest ago. Safe to share between threads."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self._entries: OrderedDict[Key, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Key) -> Any:
        """Return None if nothing is kept under the key."""
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def keep(self, key: Key, result: Any, size: int) -> None:
        size += _ENTRY_BYTES
        with self._lock:
            if size <= self.most_bytes and key not in self._entries:
                self._entries[key] = result, size
                self._bytes += size
                while self._bytes > self.most_bytes:
                    self._bytes -= self._entries.popitem(last=False)[1][1]

    def only_of(self, files: Container[StoredFile | None]) -> "Memory":
        """Return a memory with only what was worked out from these files, which never change."""
        fewer = Memory(self.most_bytes)
        with self._lock:
            for key, (result, size) in self._entries.items():
                if key[0] in files:
                    fewer.keep(key, result, size - _ENTRY_BYTES)
        return fewer
