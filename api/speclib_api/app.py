"""The application: its routes, and the one place where errors become replies."""

import json
import mimetypes
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import anyio.to_thread
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse, RedirectResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles

import speclib
from speclib.support.errors import (
    NotFoundError,
    SettingsError,
    SpeclibError,
    StoreError,
    excerpt,
    shortlist,
    suggestion,
)
from speclib_api import finding, hitlists, identifications, libraries, maldi, searching
from speclib_api.host import Host
from speclib_api.limits import BusyError, TooLargeError
from speclib_api.middleware import PREFIX, Doorkeeper
from speclib_api.models import Error, Health

_STATIC = Path(__file__).parent / "static"
_STATUSES = {
    NotFoundError: 404,
    TooLargeError: 413,
    SettingsError: 422,
    BusyError: 503,
    StoreError: 503,
}
_ERRORS: dict[int | str, dict[str, Any]] = {
    status: {"model": Error, "description": description}
    for status, description in {
        400: "The spectra or the SQL are wrong, or took too much time or memory",
        401: "The token is missing or wrong",
        404: "No such thing is in the store",
        413: "Beyond one of the server's limits",
        422: "A parameter is wrong",
        503: "The server is busy, or the store is damaged",
    }.items()
}


def create_app(
    host: Host,
    *,
    token: str | None = None,
    host_names: Collection[str] | None = None,
    origins: Sequence[str] = (),
) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        # A request that waits at a gate holds a thread, and the other requests need some too.
        admitted = host.limits.max_running + host.limits.max_waiting
        anyio.to_thread.current_default_thread_limiter().total_tokens = 4 * admitted + 16
        yield

    app = FastAPI(
        title="speclib",
        version=speclib.__version__,
        description="Read-only access to a store of mass spectral libraries.",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.host = host

    @app.get(f"{PREFIX}/health", tags=["Server"])
    async def health() -> Health:
        """Needs no token. The server listens only once its kernels are warm."""
        return Health(status="ok", version=speclib.__version__, needs_token=bool(token))

    @app.get("/docs", include_in_schema=False)
    async def reference() -> Response:
        return RedirectResponse("./#/api")

    # The doorkeeper checks the token; this only describes it.
    described = [Depends(HTTPBearer(auto_error=False))] if token else []
    checks = [*described, Depends(_refuse_unknown_parameters)]
    for module in (libraries, finding, searching, hitlists, identifications, maldi):
        app.include_router(module.router, prefix=PREFIX, responses=_ERRORS, dependencies=checks)
    _serve_page(app)

    async def explain(request: Request, error: Exception) -> Response:
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 400)
        return _error_reply(status, str(error).replace(str(host.store.path), "<store>"))

    app.add_exception_handler(SpeclibError, explain)
    app.add_exception_handler(RequestValidationError, _explain_validation)
    app.add_middleware(Doorkeeper, hosts=host_names, token=token, limits=host.limits)
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization"],
            expose_headers=["X-Truncated", "X-Warnings", "X-Spectra"],
        )
    return app


async def _refuse_unknown_parameters(request: Request) -> None:
    """Keep a mistyped filter from giving every row."""
    if not request.query_params:
        return
    known = _parameter_names(request.scope["route"].dependant)
    for name in request.query_params:
        if name not in known:
            raise SettingsError(f"There is no parameter {excerpt(name)}.{suggestion(name, known)}")


def _parameter_names(dependant: Any) -> set[str]:
    names: set[str] = set()
    for field in dependant.query_params:
        # A model stands for all of its fields.
        names.update(getattr(field.field_info.annotation, "model_fields", [field.alias]))
    return names.union(*map(_parameter_names, dependant.dependencies))


def _serve_page(app: FastAPI) -> None:
    # Windows takes this from the registry, where it is often wrong, and browsers insist on it.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html")


async def _explain_validation(request: Request, error: Any) -> Response:
    problems = (
        f"{'.'.join(str(part)[:60] for part in each['loc'])}: {each['msg']}"
        for each in error.errors()
    )
    is_json = "json" in request.headers.get("content-type", "") or request.method != "POST"
    hint = "" if is_json else " Send JSON, with 'Content-Type: application/json'."
    return _error_reply(422, f"{shortlist(problems)}.{hint}")


def _error_reply(status: int, detail: str) -> Response:
    headers = {"Retry-After": "2"} if status == 503 else None
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")
