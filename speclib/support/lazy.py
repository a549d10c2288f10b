"""Loading a package's public names on first use, which keeps importing the package cheap."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy_getattr(
    package: str, homes: Mapping[str, str], check: Callable[[], None] = lambda: None
) -> Callable[[str], Any]:
    """Return a package's `__getattr__`. `homes` gives each name's module; `check` runs first."""

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        check()
        return getattr(importlib.import_module(homes[name]), name)

    return load
