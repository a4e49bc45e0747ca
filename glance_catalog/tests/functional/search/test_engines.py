"""Everything that depends on the engine, on each engine."""

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.search import search_case
from glance_catalog.tests.functional.search import test_counts
from glance_catalog.tests.functional.search import test_language
from glance_catalog.tests.functional.search import test_latest
from glance_catalog.tests.functional.search import test_leaks
from glance_catalog.tests.functional.search import test_loose
from glance_catalog.tests.functional.search import test_other_types
from glance_catalog.tests.functional.search import test_twins


class _Tests(
    test_language.QueryTests,
    test_counts.CountTests,
    test_loose.LooseTests,
    test_latest.LatestTests,
    test_other_types.TypeTests,
    test_leaks.LeakTests,
    test_twins.TwinTests,
):
    pass


@depths.extended
class Elasticsearch8Test(_Tests, search_case.SearchTestCase):
    CLOUD = {"engine": "elasticsearch8"}


@depths.extended
class Elasticsearch9Test(_Tests, search_case.SearchTestCase):
    CLOUD = {"engine": "elasticsearch9"}


@depths.extended
class OpenSearch2Test(_Tests, search_case.SearchTestCase):
    CLOUD = {"engine": "opensearch2"}


class OpenSearch3Test(
    _Tests,
    test_twins.GuardTests,
    test_latest.OlderIndexTests,
    search_case.SearchTestCase,
):
    CLOUD = {"engine": "opensearch3"}
