"""Registers the tests and their options with Tempest."""

import pathlib
from typing import Any

from oslo_config import cfg
from oslo_config import types
from tempest.test_discover import plugins

_FEATURES = ["listing", "import", "search"]
_OPTIONS: dict[str, list[Any]] = {
    "service_available": [
        # Off by default: the package may be here only for its client.
        cfg.BoolOpt(
            "glance_catalog",
            default=False,
            help="Whether Glance runs with the glance-catalog plugin.",
        ),
    ],
    "image_catalog": [
        cfg.ListOpt(
            "features",
            default=_FEATURES,
            item_type=types.String(choices=_FEATURES),
            help="The features to test. Leave out search if the cloud has "
            "no engine.",
        ),
        cfg.StrOpt(
            "search_catalog_type",
            default="image",
            help="The service that is sent searches: 'image' for "
            "glance-api, or 'search' for the separate search service.",
        ),
    ],
}


class CatalogTempestPlugin(plugins.TempestPlugin):
    def load_tests(self) -> tuple[str, str]:
        here = pathlib.Path(__file__).parent
        return str(here / "tests"), str(here.parent.parent)

    def register_opts(self, conf: cfg.ConfigOpts) -> None:
        for group, options in _OPTIONS.items():
            conf.register_opts(options, group=group)

    def get_opt_lists(self) -> list[tuple[str, list[Any]]]:
        return list(_OPTIONS.items())
