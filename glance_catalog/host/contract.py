"""Checks at start-up that Glance has the internals that this folder uses.

Each module here lists them in ``USES``, as "module:Name.attribute".

A patch can also be bypassed while all its names still exist. So a module that
replaces something has two more tables, keyed by the same kind of name.
``PATCHES`` has the expressions through which a function of Glance must reach
the replacements, with "|" between those of different releases. ``SIGNATURES``
has the parameters of each function that a replacement stands in for.
"""

from collections.abc import Iterator
import dis
import importlib
import inspect
import pkgutil
import types
from typing import Any

from glance_catalog import host
from glance_catalog.host import releases

UnsupportedGlance = releases.UnsupportedGlance


def _chains(code: types.CodeType) -> Iterator[str]:
    """Yield each dotted name that the code reads, such as "self.store.add"."""
    chain = ""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain += f".{step.argval}"
        elif isinstance(step.argval, types.CodeType):
            yield from _chains(step.argval)
            chain = ""
        elif "LOAD" in step.opname and step.opname != "LOAD_CONST":
            # Python 3.13 loads two variables in one step.
            is_pair = isinstance(step.argval, tuple)
            chain = str(step.argval[-1] if is_pair else step.argval)
        elif step.opname != "EXTENDED_ARG":
            chain = ""
        yield chain


def _reads(function: Any, depth: int = 4) -> set[str]:
    """Look beneath decorators too, of which some do not use ``wraps``."""
    function = inspect.unwrap(function)
    if not (depth and inspect.isfunction(function)):
        return set()
    found = set(_chains(function.__code__))
    for enclosed in inspect.getclosurevars(function).nonlocals.values():
        if inspect.isfunction(enclosed):
            found |= _reads(enclosed, depth - 1)
    return found


def _lacks_library(error: Exception) -> bool:
    """Glance cannot load such a driver either, so nothing uses it."""
    if not isinstance(error, ModuleNotFoundError):
        return False
    return not (error.name or "glance").startswith("glance")


def _faults(module: types.ModuleType) -> Iterator[str]:
    patches = getattr(module, "PATCHES", {})
    signatures = getattr(module, "SIGNATURES", {})
    names = (*getattr(module, "USES", ()), *patches, *signatures)
    for name in dict.fromkeys(names):
        try:
            target = pkgutil.resolve_name(name)
        except (ImportError, AttributeError) as error:
            if not ("._drivers." in name and _lacks_library(error)):
                yield name
            continue
        read = _reads(target) if name in patches else set()
        for expression in patches.get(name, ()):
            if read.isdisjoint(expression.split("|")):
                yield f"the use of {expression} in {name}"
        if name in signatures:
            signature = inspect.signature(target, follow_wrapped=False)
            if ", ".join(signature.parameters) != signatures[name]:
                yield f"{name}({signatures[name]})"


def missing() -> list[str]:
    absent = []
    for found in pkgutil.walk_packages(
        host.__path__, f"{host.__name__}.", onerror=lambda name: None
    ):
        try:
            module = importlib.import_module(found.name)
        except (ImportError, AttributeError) as error:
            absent.append(f"{error} (in {found.name})")
        else:
            absent.extend(_faults(module))
    return absent


def check() -> None:
    releases.refuse_older()
    if absent := missing():
        raise UnsupportedGlance(
            f"glance-catalog cannot run on Glance {releases.version()}, which "
            f"lacks: {', '.join(absent)}. Upgrade the plugin, or take "
            "'catalog' out of the paste pipeline."
        )
