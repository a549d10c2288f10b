"""Listening on an address."""

import ipaddress
import socket
from collections.abc import Sequence
from dataclasses import dataclass

import uvicorn

from speclib.files.sources import PathLike
from speclib.support import feedback
from speclib.support.errors import SettingsError, SpeclibError
from speclib_api.app import create_app
from speclib_api.host import Host
from speclib_api.limits import Limits

_LOCAL_NAMES = ("localhost", "127.0.0.1", "[::1]")


@dataclass(frozen=True)
class Access:
    """Who can reach the server."""

    host: str
    port: int
    token: str | None
    without_token: bool
    host_names: Sequence[str]
    origins: Sequence[str]

    def __post_init__(self) -> None:
        if not (self.is_local or self.token or self.without_token):
            raise SettingsError(
                f"On {self.host}, anyone on the network could read the store. Set SPECLIB_TOKEN, "
                "or pass --no-token if that is what you want."
            )
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise SettingsError("SPECLIB_TOKEN may hold only printable ASCII characters.")

    @property
    def is_local(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    @property
    def name_in_url(self) -> str:
        return f"[{self.host}]" if ":" in self.host else self.host

    def welcome_names(self) -> list[str] | None:
        if not self.is_local and not self.host_names:
            return None
        return [name.lower() for name in (*_LOCAL_NAMES, self.name_in_url, *self.host_names)]


def serve(store: PathLike, access: Access, limits: Limits) -> None:
    host = Host(store, limits)
    try:
        host.warm_up()
        with _listening_socket(access) as listener:
            app = create_app(
                host, token=access.token, host_names=access.welcome_names(), origins=access.origins
            )
            feedback.notice(f"Serving at http://{access.name_in_url}:{listener.getsockname()[1]}/")
            # An access log would hold whatever a client puts into an address, even a token.
            config = uvicorn.Config(
                app, log_level="error", server_header=False, timeout_graceful_shutdown=5
            )
            uvicorn.Server(config).run([listener])
    finally:
        host.sandbox.stop()


def _listening_socket(access: Access) -> socket.socket:
    family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
    try:
        listener = socket.create_server((access.host, access.port), family=family, backlog=1024)
    except OSError as error:
        raise SpeclibError(
            f"Cannot listen on {access.name_in_url}:{access.port}: {error.strerror}."
        ) from error
    # Connections inherit this. Without it, a small reply can wait 40 ms for its second packet.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
