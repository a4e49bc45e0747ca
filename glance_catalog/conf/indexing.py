"""Options for keeping the mirror."""

from oslo_config import cfg

GROUPS = {
    "catalog": [
        cfg.BoolOpt(
            "index_in_api",
            default=True,
            help="Run the indexing loop in each API worker. Set to false to "
            "leave it to glance-catalog-indexer.",
        ),
        cfg.IntOpt(
            "index_shards",
            default=1,
            min=1,
            help="Primary shards of each index, from the next rebuild on.",
        ),
        cfg.IntOpt(
            "index_replicas",
            default=1,
            min=0,
            help="Replicas of each shard, from the next rebuild on. A "
            "cluster with too few nodes keeps as many as it can.",
        ),
        cfg.IntOpt(
            "gc_deletes",
            default=3600,
            min=1,
            help="Seconds for which the engine remembers a delete and "
            "refuses older writes, from the next rebuild on. Keep it far "
            "above the longest delay that a write can meet.",
        ),
        cfg.IntOpt(
            "sweep_interval",
            default=60,
            min=0,
            help="Seconds between checks of recently changed resources, "
            "which catch writes that bypassed the plugin. 0 turns them off.",
        ),
        cfg.IntOpt(
            "compare_interval",
            default=86400,
            min=0,
            help="Seconds between full comparisons of each index with its "
            "source, which also catch changes that left no timestamp. 0 "
            "turns them off.",
        ),
        cfg.FloatOpt(
            "fresh_timeout",
            default=10.0,
            min=0,
            help='Seconds that a search with "fresh": true waits for earlier '
            "writes before it answers 503.",
        ),
        cfg.StrOpt(
            "listener_pool",
            default="glance-catalog",
            help="Name of the queue from which glance-catalog-indexer reads "
            "notifications. Its instances share the queue; other consumers "
            "keep their own copies. Empty: do not listen on the bus.",
        ),
    ],
}
