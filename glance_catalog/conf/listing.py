"""Options of the image listing."""

from oslo_config import cfg

GROUPS = {
    "catalog": [
        cfg.FloatOpt(
            "listing_scan_seconds",
            default=10.0,
            min=0,
            help="Longest time that one listing may spend on regex: filters, "
            "on a get_image policy rule that cannot run in SQL (such as one "
            "with http: checks) and, on MariaDB and MySQL, on a query with "
            "like: or regex: on a property, or with a sort by a property. "
            "Past it the request gets 400 and is asked to add a filter. "
            "Other listings are not limited.",
        ),
    ],
}
