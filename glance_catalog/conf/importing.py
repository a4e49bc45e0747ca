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
        cfg.BoolOpt(
            "import_decompress",
            default=False,
            help="Unpack gzip, bzip2, xz and zstd data in a web-download or "
            "glance-direct import that does not say method.decompress. This "
            "applies to disk images in the bare container format only, and "
            "never to kernels or ramdisks.",
        ),
        cfg.IntOpt(
            "import_download_retries",
            default=4,
            min=0,
            max=100,
            help="How often a web-download is tried again after a failure "
            "that may pass. The count starts anew whenever the download has "
            "come 8 MiB further than before.",
        ),
        cfg.IntOpt(
            "import_answer_wait",
            default=5,
            min=0,
            max=30,
            help="Seconds for which the answer to a web-download or "
            "glance-download call waits for the source's first bytes, so "
            "that an import of a wrong URL has ended when the caller looks. "
            "The call keeps one of the API's threads for that time.",
        ),
    ]
}
