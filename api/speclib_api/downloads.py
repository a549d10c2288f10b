"""Replying with a file of spectra, as a stream."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from speclib.formats.writers.names import ENDINGS
from speclib.library.exporting import Export
from speclib_api.host import Host

_EXPORT_TYPES = {
    "msp": "text/plain; charset=utf-8",
    "mgf": "text/plain; charset=utf-8",
    "mzspeclib": "text/plain; charset=utf-8",
    "parquet": "application/vnd.apache.parquet",
}


class _HeldStream(StreamingResponse):
    """Frees its turn however the download ends."""

    held: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.held:
            await super().__call__(scope, receive, send)


def files_of(*formats: str) -> dict[int | str, dict[str, Any]]:
    """Describe a route that replies with a file."""
    return {200: {"content": {_EXPORT_TYPES[name].split(";")[0]: {} for name in formats}}}


def streamed(host: Host, start: Callable[[], Export], name: str, file_format: str) -> Response:
    with ExitStack() as held:
        held.enter_context(host.exports.turn())
        export = start()
        file = quote(name, safe="") + ENDINGS[file_format][0]
        headers = {
            "Content-Disposition": f"attachment; filename*=UTF-8''{file}",
            "X-Spectra": str(export.spectra),
        }
        stream = _HeldStream(export.pieces, headers=headers, media_type=_EXPORT_TYPES[file_format])
        stream.held = held.pop_all()
    return stream
