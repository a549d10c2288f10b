"""The reading methods of a store, carried out by a server."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import quote

import httpx
import pyarrow as pa

from speclib.files.sources import PathLike
from speclib.files.targets import write_pieces
from speclib.formats.origins import with_files
from speclib.formats.writers.names import export_format
from speclib.support import feedback
from speclib.support.errors import SettingsError, SpeclibError
from speclib_cli.arrival import whole_export
from speclib_schema import tables

_QUERY_COLUMNS = (
    *("name", "mz", "intensity", "precursor_mz", "ion_mode", "ms_level"),
    *("retention_index", "retention_time", "adduct", "instrument_type", "extra", "query_file"),
)


class RemoteStore:
    def __init__(self, url: str) -> None:
        token = os.environ.get("SPECLIB_TOKEN", "").strip()
        try:
            address = httpx.URL(
                f"{url if '://' in url else f'http://{url}'}".rstrip("/") + "/api/v1/"
            )
            self._client = httpx.Client(
                base_url=address,
                headers={"Authorization": f"Bearer {token}"} if token else {},
                timeout=httpx.Timeout(600, connect=10),
            )
        except (httpx.InvalidURL, UnicodeError) as error:
            raise SettingsError("--server or SPECLIB_TOKEN is not valid.") from error
        self._name = address.netloc.decode()

    def libraries(self) -> pa.Table:
        return self._all_pages(_route("libraries"))

    def versions(self, library: str) -> pa.Table:
        return self._all_pages(_route("libraries", library, "versions"))

    def hitlists(self) -> pa.Table:
        return self._all_pages(_route("hitlists"))

    def hits(self, hitlist: str) -> pa.Table:
        return self._all_pages(_route("hitlists", hitlist))

    def find(self, name: str | None, libraries: Sequence[str], **criteria: Any) -> pa.Table:
        return self._all_pages("spectra", library=list(libraries), text=name, **criteria)

    def spectrum(self, library: str, spectrum_no: int, version: int | None) -> pa.Table:
        route = _route("libraries", library, "spectra", spectrum_no)
        with self._reply("GET", route, {"version": version}) as reply:
            row = json.loads(reply.read())
        schema = pa.schema([tables.LIBRARY, tables.SPECTRUM_NO, *tables.SPECTRUM])
        return pa.Table.from_pylist([row], schema)

    def search(
        self, queries: pa.Table, libraries: Sequence[str] | None, **options: Any
    ) -> pa.Table:
        return self._hits_for("search", queries, libraries, options)

    def identify(
        self, queries: pa.Table, libraries: Sequence[str] | None, **options: Any
    ) -> pa.Table:
        return self._hits_for("identify", queries, libraries, options)

    def _hits_for(
        self,
        route: str,
        queries: pa.Table,
        libraries: Sequence[str] | None,
        options: dict[str, Any],
    ) -> pa.Table:
        saving = [options.pop(name, None) for name in ("save", "comment", "replace", "scheduler")]
        if any(saving):
            raise SettingsError("--save and --scheduler do not work with --server.")
        spectra = with_files(queries).select(_QUERY_COLUMNS).to_pylist(maps_as_pydicts="lossy")
        return self._whole("POST", route, {"spectra": spectra, "libraries": libraries, **options})

    def sql_batches(self, query: str) -> pa.Table:
        return self._whole("POST", "sql", {"sql": query})

    @property
    def psm(self) -> "_RemoteIdentifications":
        return _RemoteIdentifications(self)

    @property
    def maldi(self) -> "_RemoteMaldi":
        return _RemoteMaldi(self)

    def export(
        self,
        library: str,
        output: PathLike | IO[bytes],
        *,
        format: str | None,
        fields: Sequence[str] | None,
        **options: Any,
    ) -> int:
        options["format"] = export_format(output, format)
        options["fields"] = None if fields is None else ",".join(fields)
        with self._reply("GET", _route("libraries", library, "export"), options) as reply:
            write_pieces(whole_export(reply, options["format"]), output)
            return int(reply.headers["X-Spectra"])

    def _whole(self, method: str, route: str, body: Any = None, **parameters: Any) -> pa.Table:
        """Fetch a result that cannot be paged, since a second run might differ."""
        table, is_truncated = self._table(method, route, parameters | {"limit": "max"}, body)
        if is_truncated:
            raise SpeclibError(
                f"The result is longer than the {len(table):,} rows that {self._name} sends. "
                "Ask for less; in SQL, use ORDER BY with LIMIT and OFFSET."
            )
        return table

    def _all_pages(self, route: str, **parameters: Any) -> pa.Table:
        pages: list[pa.Table] = []
        is_truncated = True
        while is_truncated:
            paging = {"offset": sum(map(len, pages)), "limit": "max"}
            page, is_truncated = self._table("GET", route, parameters | paging)
            pages.append(page)
        return pa.concat_tables(pages)

    def _table(
        self, method: str, route: str, parameters: dict[str, Any], body: Any = None
    ) -> tuple[pa.Table, bool]:
        with self._reply(method, route, parameters | {"format": "arrow"}, body) as reply:
            table = pa.ipc.open_stream(reply.read()).read_all()
            for message in json.loads(reply.headers.get("X-Warnings", "[]")):
                feedback.warn(message)
            for message in json.loads(reply.headers.get("X-Remarks", "[]")):
                feedback.remark(message)
            return table, reply.headers["X-Truncated"] == "true"

    @contextmanager
    def _reply(
        self, method: str, route: str, parameters: dict[str, Any], body: Any = None
    ) -> Iterator[httpx.Response]:
        given = {name: value for name, value in parameters.items() if value is not None}
        content = None if body is None else json.dumps(body)
        headers = {"Content-Type": "application/json"}
        try:
            with self._client.stream(
                method, route, params=given, content=content, headers=headers
            ) as reply:
                if reply.status_code != httpx.codes.OK:
                    raise self._failure(reply)
                yield reply
        except httpx.HTTPError as error:
            raise SpeclibError(f"No reply from {self._name}: {error}") from error
        except (KeyError, ValueError) as error:
            raise SpeclibError(f"{self._name} does not reply as a speclib server.") from error

    def _failure(self, reply: httpx.Response) -> SpeclibError:
        if reply.status_code == httpx.codes.UNAUTHORIZED:
            return SpeclibError(f"{self._name} needs its token. Put it into SPECLIB_TOKEN.")
        try:
            detail = str(json.loads(reply.read())["detail"])
        except (KeyError, ValueError, TypeError):
            detail = f"{self._name} replied {reply.status_code} {reply.reason_phrase}."
        return SettingsError(detail) if reply.status_code == 422 else SpeclibError(detail)


@dataclass(frozen=True)
class _RemoteIdentifications:
    """Stands for `store.psm` and, once opened, for a data set."""

    store: RemoteStore
    dataset: str = ""

    def datasets(self) -> pa.Table:
        return self.store._all_pages("psm")

    def open(self, dataset: str) -> "_RemoteIdentifications":
        return _RemoteIdentifications(self.store, dataset)

    def fdr(self, where: str | None, level: Sequence[str] | None, per_file: bool) -> pa.Table:
        route, levels = _route("psm", self.dataset, "fdr"), level and ",".join(level)
        return self.store._whole("GET", route, where=where, level=levels, per_file=per_file)

    def confidence(self, **options: Any) -> pa.Table:
        return self.store._whole("GET", _route("psm", self.dataset, "confidence"), **options)


@dataclass(frozen=True)
class _RemoteMaldi:
    store: RemoteStore

    def sets(self) -> pa.Table:
        return self.store._all_pages("maldi/sets")

    def models(self) -> pa.Table:
        return self.store._all_pages("maldi/models")

    def predictions(self) -> pa.Table:
        return self.store._all_pages("maldi/predictions")


def _route(*parts: object) -> str:
    # Dots are encoded too, or the name ".." would be taken for a step up.
    return "/".join(
        quote(str(part), safe="", errors="replace").replace(".", "%2E") for part in parts
    )
