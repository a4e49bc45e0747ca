"""Options for reaching Elasticsearch or OpenSearch."""

from oslo_config import cfg

GROUPS = {
    "catalog": [
        cfg.ListOpt(
            "engine_url",
            default=[],
            # A URL can hold a password.
            secret=True,
            help="URLs of the nodes of one Elasticsearch or OpenSearch "
            "cluster, such as http://127.0.0.1:9200. Requests are "
            "spread over them and move on when one fails. If unset, listing "
            "and import work and search answers 501.",
        ),
        cfg.StrOpt(
            "engine_username", help="User name for HTTP basic authentication."
        ),
        cfg.StrOpt(
            "engine_password", secret=True, help="Password of engine_username."
        ),
        cfg.StrOpt(
            "engine_api_key",
            secret=True,
            help="An API key, encoded or as id:key, in place of a user name "
            "and password.",
        ),
        cfg.StrOpt(
            "engine_ca_file",
            help="PEM file with the authorities that signed the engine's "
            "certificates. By default the system's are trusted.",
        ),
        cfg.StrOpt(
            "engine_cert_file",
            help="PEM file with a client certificate to present.",
        ),
        cfg.StrOpt(
            "engine_key_file",
            help="PEM file with the key of engine_cert_file, if that file "
            "does not hold it.",
        ),
        cfg.FloatOpt(
            "engine_timeout",
            default=15.0,
            min=0.1,
            help="Seconds to wait for one node's answer before the next is "
            "tried.",
        ),
        cfg.StrOpt(
            "index_prefix",
            default="glance-catalog",
            regex=r"^[a-z0-9][a-z0-9_.-]{0,99}$",
            help="Start of every index name, in lower case. Give each cloud "
            "that shares a cluster its own. After a change, run "
            "'glance-manage catalog index'.",
        ),
    ],
}
