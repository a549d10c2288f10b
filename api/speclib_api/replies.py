"""What routes take from a request, and how they reply with a table."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal
from urllib.parse import unquote

import pyarrow as pa
from fastapi import Depends, Path, Query, Request, Response
from pydantic import AfterValidator

from speclib.files.tables import plain_values
from speclib_api.host import Host, RequestListener
from speclib_api.models import Count, TableFormat, row_model, table_model
from speclib_api.tables import MEDIA_TYPES, Encoded, Page, encode

DEFAULT_ROWS = 10_000
# Proxies refuse long headers.
_MOST_HEADER_CHARACTERS = 3000

Name = Annotated[str, Path(description="Percent-encoded, slashes too"), AfterValidator(unquote)]
Sort = Annotated[str | None, Query(description="A column; with a minus before it, falling")]
Position = Annotated[int, Path(ge=1, le=2**31 - 1)]


async def _host(request: Request) -> Host:
    host: Host = request.app.state.host
    return host


@dataclass(frozen=True)
class TableRequest:
    """Which rows a client wants, and in which format."""

    host: Host
    listener: RequestListener
    limit: int | Literal["max"] | None
    offset: int
    format: str

    def page(self, default_rows: int = DEFAULT_ROWS) -> Page:
        limits = self.host.limits
        rows = limits.max_rows if self.limit == "max" else self.limit
        rows = min(default_rows, limits.max_rows) if rows is None else rows
        limits.check("max_rows", rows, "rows")
        return Page(self.offset, rows, self.format, limits.max_reply_mb << 20)

    def reply(
        self, rows: pa.Table | pa.RecordBatchReader | Encoded, page: Page | None = None
    ) -> Response:
        if not isinstance(rows, Encoded):
            rows = encode(rows, page or self.page())
        body, said = (
            rows.body,
            {"warnings": self.listener.warnings, "remarks": self.listener.remarks},
        )
        headers = {"X-Truncated": json.dumps(rows.is_truncated)}
        if self.format == "json":
            rest = {"truncated": rows.is_truncated, "columns": rows.columns, **said}
            body = b'{"rows": ' + body + b", " + json.dumps(rest).encode()[1:]
        else:
            room = _MOST_HEADER_CHARACTERS
            for name, messages in said.items():
                if messages:
                    headers[f"X-{name.title()}"] = text = _header_of(messages, room)
                    room -= len(text)
        return Response(body, media_type=MEDIA_TYPES[self.format], headers=headers)


def _header_of(warnings: list[str], room: int) -> str:
    for count in range(min(len(warnings), 30), -1, -1):
        rest = [f"... and {len(warnings) - count} more."] if count < len(warnings) else []
        if len(text := json.dumps(warnings[:count] + rest)) <= room:
            break
    return text


async def _table_request(
    request: Request,
    limit: Annotated[
        Count | Literal["max"] | None, Query(description="The most rows to return")
    ] = None,
    offset: Annotated[Count, Query(description="Rows to skip")] = 0,
    format: Annotated[TableFormat | None, Query(description="By default as Accept asks")] = None,
) -> TableRequest:
    accepted = request.headers.get("accept", "")
    fitting = (name for name, kind in MEDIA_TYPES.items() if kind.split(";")[0] in accepted)
    preferred = next(fitting, "json")
    return TableRequest(
        request.app.state.host, request.state.listener, limit, offset, format or preferred
    )


Hosted = Annotated[Host, Depends(_host)]
Tabular = Annotated[TableRequest, Depends(_table_request)]


def first_row(table: pa.Table) -> dict[str, Any]:
    [batch] = table.slice(0, 1).combine_chunks().to_batches()
    return {name: plain_values(batch[name])[0] for name in table.column_names}


def table_of(name: str, columns: Iterable[pa.Field] | None) -> dict[int | str, dict[str, Any]]:
    """Describe a route that replies with a table. None stands for any columns."""
    row = dict[str, Any] if columns is None else row_model(name, columns)
    others = {kind.split(";")[0]: {} for key, kind in MEDIA_TYPES.items() if key != "json"}  # type: ignore[var-annotated]
    return {200: {"model": table_model(f"{name}Table", row), "content": others}}
