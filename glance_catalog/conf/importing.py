"""Options of the import into several stores."""

from oslo_config import cfg

GROUPS = {
    "catalog": [
        cfg.IntOpt(
            "max_parallel_stores",
            default=8,
            min=1,
            help="How many stores one import writes to at the same time. "
            "At 1, stores are written one after another in the order of the "
            "request. Glance's option of this name in [image_import_opts] "
            "has no effect on the plugin's imports.",
        ),
        cfg.IntOpt(
            "import_stall_timeout",
            default=300,
            min=1,
            help="Seconds without progress after which a write to a store, "
            "or the download that precedes it, counts as failed. Raise it if "
            "a store needs longer to create a volume or to close a large "
            "object.",
        ),
        cfg.IntOpt(
            "import_lease_time",
            default=45,
            min=5,
            help="Seconds after its worker's last sign of life at which an "
            "import is taken for dead and cleaned up by another worker. Keep "
            "it well above the clock difference between API nodes and the "
            "time that a database failover takes.",
        ),
    ]
}
