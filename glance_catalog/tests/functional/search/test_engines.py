"""Everything that depends on the engine, on each engine."""

from glance_catalog.tests.functional.search import counts
from glance_catalog.tests.functional.search import language
from glance_catalog.tests.functional.search import leaks
from glance_catalog.tests.functional.search import other_types
from glance_catalog.tests.functional.search import twins
from glance_catalog.tests.functional.search import worlds


class _Tests(
    language.QueryTests,
    counts.CountTests,
    other_types.TypeTests,
    leaks.LeakTests,
    twins.TwinTests,
):
    pass


class Elasticsearch8Test(_Tests, worlds.WorldTestCase):
    CLOUD = {"engine": "elasticsearch8"}


class OpenSearch2Test(_Tests, worlds.WorldTestCase):
    CLOUD = {"engine": "opensearch2"}


class OpenSearch3Test(_Tests, twins.GuardTests, worlds.WorldTestCase):
    CLOUD = {"engine": "opensearch3"}
