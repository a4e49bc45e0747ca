"""Options of the resource types: one section for all, and one for each."""

from collections.abc import Iterable

from keystoneauth1 import loading
from oslo_config import cfg

SECTION = "resource_plugin"

# Decided here, not by the class, so that a type that is off is not imported.
_OFF_BY_DEFAULT = frozenset({"artifact"})


def section(name: str) -> str:
    """Return the section of the type with this entry-point name."""
    return f"{SECTION}:{name}"


def type_options(name: str) -> list[cfg.Opt]:
    """Return the options that every type has in its own section."""
    return [
        cfg.BoolOpt(
            "enabled",
            default=name not in _OFF_BY_DEFAULT,
            help="Whether this type is indexed and searched. After turning "
            "it on, run `glance-catalog-manage index --type` for it.",
        ),
        cfg.ListOpt(
            "admin_only_fields",
            default=[],
            help="Fields that only administrators may see or search, beside "
            "those that the type names itself. * stands for any characters.",
        ),
        cfg.BoolOpt(
            "mapping_use_doc_values",
            help="Overrides [resource_plugin] mapping_use_doc_values for "
            "this type.",
        ),
    ]


def service_options() -> list[cfg.Opt]:
    """Return the further options of a type that is read over HTTP."""
    options = [
        *loading.get_auth_common_conf_options(),
        *loading.get_session_conf_options(),
        *loading.get_adapter_conf_options(include_deprecated=False),
        cfg.IntOpt(
            "page_size",
            default=200,
            min=1,
            help="How many resources to ask the service for at a time.",
        ),
    ]
    # Without a timeout, one silent service would stop the indexer for good.
    cfg.set_defaults(options, timeout=30)
    return options


def register(
    conf: cfg.ConfigOpts, name: str, options: Iterable[cfg.Opt] = ()
) -> cfg.ConfigOpts.GroupAttr:
    """Register a type's section, with more options, and return it."""
    conf.register_opts([*type_options(name), *options], group=section(name))
    return conf[section(name)]


GROUPS = {
    SECTION: [
        cfg.BoolOpt(
            "mapping_use_doc_values",
            default=True,
            help="Whether fields are stored with doc values. Without them an "
            "index is a little smaller, but its fields cannot be sorted on "
            "or aggregated. A change needs a rebuild.",
        ),
    ],
    section("image"): type_options("image"),
    section("metadef"): type_options("metadef"),
    section("artifact"): [*type_options("artifact"), *service_options()],
}
