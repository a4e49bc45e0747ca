"""The plugin's policy rules, which operators set in Glance's policy file."""

from oslo_policy import policy

SEARCH = "catalog_search"
INDEX = "catalog_index"


def list_rules() -> list[policy.RuleDefault]:
    return [
        policy.DocumentedRuleDefault(
            name=SEARCH,
            check_str="",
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
            check_str="role:admin",
            description="Write to the search index.",
            operations=[
                {"method": "POST", "path": "/v2/index"},
            ],
        ),
    ]
