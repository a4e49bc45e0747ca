"""Options that all features share."""

from oslo_config import cfg
from oslo_config import types

FEATURES = ("listing", "import", "search")

GROUPS = {
    "catalog": [
        cfg.ListOpt(
            "features",
            item_type=types.String(choices=FEATURES),
            default=list(FEATURES),
            help="Which of listing, import and search the plugin serves. "
            "Requests for one that is left out go to Glance unchanged. "
            "Without search, nothing is indexed.",
        ),
    ],
    "catalog_database": [
        cfg.StrOpt(
            "connection",
            secret=True,
            help="SQLAlchemy URL of the database for the plugin's own "
            "tables. By default they stand in Glance's database or, if that "
            "is SQLite, in a file beside it. Pool settings come from "
            "[database].",
        ),
    ],
}
