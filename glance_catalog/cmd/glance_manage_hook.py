"""What the .pth file calls when the program is glance-manage."""

from typing import Any

from glance_catalog.host import manage_hook


def install() -> None:
    manage_hook.install(_add_commands)


def _add_commands(subparsers: Any) -> None:
    # Imported late, because it loads all of the plugin.
    from glance_catalog.cmd import manage

    manage.add_parsers(subparsers)
