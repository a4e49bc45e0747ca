"""Options of the image listing."""

from oslo_config import cfg

GROUPS = {
    "catalog": [
        cfg.FloatOpt(
            "listing_scan_seconds",
            default=10.0,
            min=0,
            help="Longest time that one listing may spend on checks that "
            "SQL cannot do: regex: filters, and a get_image policy rule "
            "with http: or custom checks. Past it the request gets 400 and "
            "is asked to add a filter. Other listings are not affected.",
        ),
    ],
}
