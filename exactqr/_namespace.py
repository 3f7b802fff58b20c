"""Public packages whose names are imported on first use."""

import sys
from collections.abc import Callable, Mapping
from pkgutil import resolve_name


def attach(
    package: str, places: Mapping[str, str | tuple[str, str]]
) -> tuple[Callable[[str], object], Callable[[], list[str]], list[str]]:
    """`__getattr__`, `__dir__` and `__all__`. A place is "module:name", a module, or a pair."""

    def load(name: str) -> object:
        if name not in places:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        place = places[name]
        value = resolve_name(place if isinstance(place, str) else ":".join(place))
        setattr(sys.modules[package], name, value)
        return value

    return load, lambda: sorted(places), sorted(places)
