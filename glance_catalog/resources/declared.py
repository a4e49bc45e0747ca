"""Read what a type declares, in each of the forms that authors write."""

from typing import Any


def value(plugin: object, member: str) -> Any:
    """The specification leaves open whether a member is a method."""
    given = getattr(plugin, member)
    return given() if callable(given) else given


def names(plugin: object, member: str) -> list[str]:
    """Read letter by letter, a lone name would hide no field."""
    given = value(plugin, member)
    return [given] if isinstance(given, str) and given else list(given)


def admin_only(plugin: Any) -> tuple[str, ...]:
    """The operator's list holds even if the type's own leaves it out."""
    own = names(plugin, "admin_only_fields")
    return (*own, *plugin.options.admin_only_fields)
