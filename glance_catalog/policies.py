"""The plugin's policy rules, which operators set in Glance's policy file."""

from oslo_policy import policy

SEARCH = "catalog_search"
INDEX = "catalog_index"
STORE_USAGE = "catalog_store_usage"
STORE_DRAIN = "catalog_store_drain"

_REMOVAL = "/v2/stores/{store_id}/{image_id}/removal"

# As in each of Glance's rules. An admin of a domain passes context_is_admin,
# and only the scope keeps that token out.
_SCOPES = ["project"]


def list_rules() -> list[policy.RuleDefault]:
    return [
        policy.DocumentedRuleDefault(
            name=SEARCH,
            check_str="",
            scope_types=_SCOPES,
            description=(
                "Search the catalog. Glance's own rules still decide which "
                "resources a search covers."
            ),
            operations=[
                {"method": "GET", "path": "/v2/search"},
                {"method": "POST", "path": "/v2/search"},
                {"method": "GET", "path": "/v2/search/facets"},
                {"method": "GET", "path": "/v2/search/suggest"},
                {"method": "GET", "path": "/v2/search/plugins"},
            ],
        ),
        policy.DocumentedRuleDefault(
            name=INDEX,
            check_str="rule:context_is_admin",
            scope_types=_SCOPES,
            description="Write to the search index.",
            operations=[
                {"method": "POST", "path": "/v2/index"},
            ],
        ),
        policy.DocumentedRuleDefault(
            name=STORE_USAGE,
            check_str="rule:context_is_admin",
            scope_types=_SCOPES,
            description=(
                "See how many images and bytes each store holds, for all "
                "projects together."
            ),
            operations=[{"method": "GET", "path": "/v2/info/stores/usage"}],
        ),
        policy.DocumentedRuleDefault(
            name=STORE_DRAIN,
            check_str="rule:context_is_admin",
            scope_types=_SCOPES,
            description=(
                "Remove a copy of an image from a store, for which an API "
                "worker reads another copy to its end. Glance's rules "
                "get_image_location and delete_image_location apply too."
            ),
            operations=[
                {"method": "POST", "path": _REMOVAL},
                {"method": "GET", "path": _REMOVAL},
            ],
        ),
    ]
