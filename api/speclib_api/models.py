"""The shapes of requests and replies."""

import dataclasses
import datetime
from collections.abc import Iterable
from typing import Annotated, Any, Literal

import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Field, create_model

from speclib.formats.fields.kinds import KIND_KEY
from speclib.identify.options import DESCRIPTIONS as OF_IDENTIFY
from speclib.identify.options import SEARCH_SETTINGS, IdentifyOptions
from speclib.search.settings import ALGORITHMS, DESCRIPTIONS, MATCHES, Settings
from speclib_schema.tables import KINDS, description_of

Count = Annotated[int, Field(ge=0, le=2**31 - 1)]
Ordinal = Annotated[int, Field(ge=1, le=2**31 - 1)]
TableFormat = Literal["json", "csv", "tsv", "arrow", "xlsx"]

_PEAKS = {"mz": [55, 67, 82, 109, 194], "intensity": [350, 380, 290, 630, 999]}


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Query(_Request):
    """A spectrum to search with."""

    name: str | None = None
    mz: list[float]
    intensity: list[float]
    precursor_mz: float | None = Field(None, description="Makes it an MS/MS query")
    ion_mode: str | None = Field(None, description="positive or negative")
    ms_level: Count | None = None
    retention_index: float | None = None
    retention_time: float | None = Field(None, description="In minutes")
    kind: Literal[KINDS] | None = Field(None, description="By default as the other fields imply")  # type: ignore[valid-type]
    adduct: str | None = Field(None, description="Tells the precursor's charge")
    instrument_type: str | None = Field(None, description="May tell the ionisation")
    extra: dict[str, str] | None = Field(None, description="Further fields, such as charge")
    query_file: str | None = None

    def as_row(self) -> dict[str, Any]:
        stated = {KIND_KEY: self.kind} if self.kind else {}
        return vars(self) | {"kind": None, "extra": (self.extra or {}) | stated}


_CHOICES: dict[str, Any] = {"algorithm": Literal[ALGORITHMS] | None, "match": Literal[MATCHES]}
_SETTINGS: dict[str, Any] = {
    field.name: (
        _CHOICES.get(field.name, field.type) | None,
        Field(field.default, description=DESCRIPTIONS[field.name]),
    )
    for field in dataclasses.fields(Settings)
}
_QUERY_OPTIONS: dict[str, Any] = {
    "kind": Literal[KINDS],
    "precursor_mz": float,
    "ion_mode": Literal["positive", "negative"],
    "retention_index": float,
    "ri_ladder": dict[str, float],
}
_OF_QUERIES: dict[str, Any] = {
    name: (kind | None, Field(None, description=DESCRIPTIONS[name]))
    for name, kind in _QUERY_OPTIONS.items()
}
_WithSettings: Any = create_model("WithSettings", __base__=_Request, **_SETTINGS)
_OF_IDENTIFY: dict[str, Any] = {
    # With no default, since a tolerance that is not stated widens for nominal masses.
    **{
        name: (_SETTINGS[name][0], Field(None, description=DESCRIPTIONS[name]))
        for name in SEARCH_SETTINGS
    },
    **{
        field.name: (field.type | None, Field(field.default, description=OF_IDENTIFY[field.name]))  # type: ignore[operator]
        for field in dataclasses.fields(IdentifyOptions)
    },
}
_WithQueryOptions: Any = create_model("WithQueryOptions", __base__=_Request, **_OF_QUERIES)
_WithIdentifyOptions: Any = create_model("WithIdentifyOptions", __base__=_Request, **_OF_IDENTIFY)


def settings_in(request: BaseModel) -> dict[str, Any]:
    return {name: getattr(request, name) for name in _SETTINGS}


def identify_options_in(request: BaseModel) -> dict[str, Any]:
    return {name: getattr(request, name) for name in _OF_IDENTIFY}


def query_options_in(request: BaseModel) -> dict[str, Any]:
    return {name: getattr(request, name) for name in _OF_QUERIES}


class QueriesRequest(_WithQueryOptions):  # type: ignore[misc]
    text: str | None = Field(None, description="MSP, MGF, JCAMP-DX or bare peaks")
    spectra: list[Query] | None = None
    libraries: list[str] | None = Field(None, description="All by default")
    columns: list[str] | None = Field(None, max_length=100, description="Further library fields")
    rt_unit: Literal["min", "s"] = Field("min", description="Of times in `text` that state none")
    threads: Ordinal | None = Field(None, description="At most the server's cores")


class SearchRequest(QueriesRequest, _WithSettings):  # type: ignore[misc]
    """Give either `text` or `spectra`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"spectra": [{"name": "Peak 7", **_PEAKS}], "hits": 5},  # type: ignore[dict-item]
                {"text": "55 350\n67 380\n109 630\n194 999", "algorithm": "similarity"},
            ]
        }
    )


class IdentifyRequest(QueriesRequest, _WithIdentifyOptions):  # type: ignore[misc]
    """Give either `text` or `spectra`, and all unknowns of a sample in one request."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"spectra": [{"name": "Peak 7", **_PEAKS}], "expect": 0.8}]}  # type: ignore[dict-item]
    )


class CompareRequest(_WithSettings):  # type: ignore[misc]
    """A query and a library spectrum, with the settings of the search that paired them."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"query": _PEAKS, "library": "ei", "spectrum_no": 23}]}  # type: ignore[dict-item]
    )

    query: Query
    library: str
    spectrum_no: Ordinal
    library_version: Ordinal | None = None
    identified: bool = Field(False, description="The hit is from identify, and not from search")


class SqlRequest(_Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"sql": "SELECT name FROM spectra WHERE formula = ?", "params": ["C7H8"]}]
        }
    )

    sql: str = Field(max_length=1_000_000, description="One query that reads the store's views")
    params: list[Any] | dict[str, Any] | None = Field(None, description="For ? or $name")
    limit: Count | None = Field(None, description="Overrides that in the address")
    offset: Count | None = Field(None, description="Overrides that in the address")


class Side(BaseModel):
    """The peaks that the score saw."""

    mz: list[float]
    intensity: list[float]
    is_matched: list[bool]


class Comparison(BaseModel):
    query: Side
    library: Side


class Health(BaseModel):
    status: Literal["ok"]
    version: str = Field(examples=["1.0.0"])
    needs_token: bool


class Error(BaseModel):
    detail: str = Field(examples=["There is no library 'masbank'. Did you mean 'massbank'?"])


def row_model(name: str, columns: Iterable[pa.Field]) -> Any:
    """Describe a row of an Arrow table. Later releases may add columns."""
    fields: dict[str, Any] = {
        each.name: (_python_type(each.type) | None, Field(description=description_of(each)))
        for each in columns
    }
    return create_model(name, __config__=ConfigDict(extra="allow"), **fields)


def table_model(name: str, row: Any) -> Any:
    return create_model(
        name,
        rows=(list[row], ...),
        truncated=(bool, Field(description="More rows follow; ask again with a higher offset")),
        columns=(list[str], Field(description="The columns in order, also if there is no row")),
        warnings=(list[str], Field(description="What was skipped or looks wrong")),
        remarks=(list[str], Field(description="What explains the result, such as missing hits")),
    )


def _python_type(kind: pa.DataType) -> Any:
    if pa.types.is_map(kind):
        return dict[str, _python_type(kind.item_type)]  # type: ignore[misc]
    if pa.types.is_list(kind):
        return list[_python_type(kind.value_type) | None]  # type: ignore[misc]
    for test, found in (
        (pa.types.is_integer, int),
        (pa.types.is_floating, float),
        (pa.types.is_boolean, bool),
        (pa.types.is_timestamp, datetime.datetime),
    ):
        if test(kind):
            return found
    return str
