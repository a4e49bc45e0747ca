"""The OpenAPI description has what the code's own tables have."""

import openapi_spec_validator
import testtools

from glance_catalog import digests
from glance_catalog import error_codes
from glance_catalog.api import routes
from glance_catalog.api import standalone
from glance_catalog.importing import request as import_request
from glance_catalog.listing import filters
from glance_catalog.listing import ordering
from glance_catalog.search import facets
from glance_catalog.search import request as search_request
from glance_catalog.search import suggest
from glance_catalog.search.aggregations import dsl as aggregation_dsl
from glance_catalog.search.parsing import limits
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.tests.fixtures import openapi


def _parameters(path):
    given = openapi.operations()["GET", path]["parameters"]
    return {openapi.resolve(parameter)["name"] for parameter in given}


def _keys(name):
    return set(openapi.schema(name)["properties"])


def _options(name, kind):
    """Return the options of one kind of query or aggregation."""
    found = openapi.resolve(openapi.schema(name)["properties"][kind])
    if "properties" not in found:
        # They stand under the name of a field.
        found = found["additionalProperties"]
        found = found.get("anyOf", [found])[-1]
    return set(found["properties"])


class DescriptionTest(testtools.TestCase):
    def test_it_is_valid(self):
        openapi_spec_validator.validate(
            openapi.document(),
            cls=openapi_spec_validator.OpenAPIV31SpecValidator,
        )

    def test_routes(self):
        served = {
            (method, route.path): [route.feature or "info"]
            for route in routes.ROUTES
            for method in route.methods
        }
        described = {
            key: operation["tags"]
            for key, operation in openapi.operations().items()
        }
        self.assertEqual(served, described)

    def test_routes_of_the_search_service(self):
        served = {
            r.path for r in standalone.ROUTES if r.path.startswith("/v2")
        }
        paths = openapi.document()["paths"]
        described = {path for path in paths if "servers" in paths[path]}
        self.assertEqual(served, described)
        for path in served:
            self.assertEqual(
                ["{endpoint}", "{search_endpoint}"],
                [server["url"] for server in paths[path]["servers"]],
            )

    def test_error_codes(self):
        self.assertEqual(
            sorted(error_codes.ALL), openapi.schema("ErrorCode")["enum"]
        )

    def test_examples_of_bodies_fit_their_schemas(self):
        bodies = [
            operation["requestBody"]["content"]["application/json"]
            for operation in openapi.operations().values()
            if "requestBody" in operation
        ]
        self.assertNotEqual([], bodies)
        for body in bodies:
            for example in body["examples"].values():
                openapi.validate(example["value"], body["schema"])

    def test_listing(self):
        named = {*filters.FIELDS, *filters.TAG_LISTS}
        self.assertEqual(set(), named - _keys("Filters"))
        self.assertEqual(
            list(ordering.KEYS), openapi.schema("SortKey")["anyOf"][0]["enum"]
        )

    def test_import(self):
        described = {
            method["title"]: set(method["properties"])
            - {"name", "checksum", "decompress"}
            for method in openapi.schema("ImportMethod")["oneOf"]
        }
        self.assertEqual(
            {name: set(keys) for name, keys in import_request.METHODS.items()},
            described,
        )
        for algorithm, length in digests.ALGORITHMS.items():
            digest = f"{algorithm}:{'a' * length}"
            openapi.validate(digest, openapi.schema("Digest"))

    def test_keys_of_a_search(self):
        self.assertEqual(set(search_request.KEYS), _keys("SearchRequest"))
        self.assertEqual(set(search_request.KEYS), _parameters("/v2/search"))
        self.assertEqual(set(facets.KEYS), _parameters("/v2/search/facets"))
        self.assertEqual(set(suggest.KEYS), _parameters("/v2/search/suggest"))
        self.assertEqual(
            list(suggest.KINDS), openapi.schema("SuggestionKind")["enum"]
        )

    def test_queries_and_their_options(self):
        self.assertEqual(set(query_dsl.KINDS), _keys("Query"))
        for kind, query in query_dsl.KINDS.items():
            keys = () if kind == "terms" else query.keys
            self.assertEqual({*keys, "boost"}, _options("Query", kind), kind)

    def test_aggregations_and_their_options(self):
        self.assertEqual(
            {*aggregation_dsl.KINDS, *aggregation_dsl.KEYS},
            _keys("Aggregation"),
        )
        for kind, aggregation in aggregation_dsl.KINDS.items():
            self.assertEqual(
                set(aggregation.keys), _options("Aggregation", kind), kind
            )

    def test_limits(self):
        for name, keyword, limit in [
            ("Aggregations", "maxProperties", limits.AGGREGATIONS),
            ("Boost", "maximum", limits.BOOST),
            ("From", "maximum", limits.WINDOW),
            ("HighlightTags", "maxLength", limits.HIGHLIGHT_TAG),
            ("ImportText", "maxLength", import_request.MAX_TEXT),
            ("Names", "maxItems", limits.NAMES),
            ("Pattern", "maxLength", limits.PATTERN),
            ("QueryText", "maxLength", limits.TEXT),
            ("Scalars", "maxItems", limits.TERMS),
            ("Size", "maximum", limits.WINDOW),
            ("Slop", "maximum", limits.SLOP),
            ("SuggestionLimit", "maximum", limits.SUGGESTIONS),
            ("TypedText", "maxLength", limits.TEXT),
        ]:
            self.assertEqual(limit, openapi.schema(name)[keyword], name)
