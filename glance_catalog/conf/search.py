"""Options of search."""

from oslo_config import cfg

GROUPS = {
    "catalog": [
        cfg.IntOpt(
            "search_timeout",
            default=8,
            min=1,
            help="Seconds that the engine may spend on one search. A search "
            "that takes longer is answered with 503. Keep it below "
            "engine_timeout.",
        ),
        cfg.IntOpt(
            "search_max_withheld",
            default=100_000,
            min=0,
            help="Searches leave out resources that the index still shows "
            "but the caller may not see, by listing their ids. This is the "
            "most changes of one type that may wait to be indexed, and the "
            "most images that a get_image rule of your own may hide from "
            "one caller. Past either, searches are answered with 503. Each "
            "search reads that many ids, so raising it trades speed during "
            "an outage of the indexer for availability.",
        ),
        cfg.StrOpt(
            "search_synonyms_file",
            help="A file of other names for loose searches, in addition to "
            "the shipped ones. A line 'a, b' lets each find the other, and "
            "'a => b' lets only a find b. Every user can find out what is "
            "in it. Each process reads it once; no rebuild is needed.",
        ),
    ]
}
