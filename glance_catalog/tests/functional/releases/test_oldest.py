"""The core of each feature on the oldest Glance and Python, under eventlet."""

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures.indexing import mirror_case
from glance_catalog.tests.fixtures.search import search_case
from glance_catalog.tests.functional.importing import test_contract
from glance_catalog.tests.functional.indexing import test_mirror
from glance_catalog.tests.functional.listing import test_random_catalogs
from glance_catalog.tests.functional.search import test_counts
from glance_catalog.tests.functional.search import test_language
from glance_catalog.tests.functional.search import test_leaks


@depths.extended
class ListingTest(releases.Oldest, test_random_catalogs.MariaDBTest):
    pass


@depths.extended
class ImportTest(releases.Oldest, test_contract.ContractTest):
    pass


@depths.extended
class IndexingTest(
    releases.Oldest, test_mirror._Mirror, mirror_case.MirrorTestCase
):
    PRODUCT = "OpenSearch"
    CLOUD = {
        "engine": "opensearch3",
        "workers": 2,
        "conf": {"catalog": mirror_case.NO_RECONCILING},
    }


@depths.extended
class SearchTest(
    releases.Oldest,
    test_language.QueryTests,
    test_counts.CountTests,
    test_leaks.LeakTests,
    search_case.SearchTestCase,
):
    def test_a_url_is_checked_as_a_body_is(self):
        """Eventlet itself refuses a long one."""
        for text, status in ("size=x", 400), ("q=" + "a" * 8192, 414):
            answer = self.alice.get(f"/v2/search?{text}")
            self.assertEqual(status, answer.status_code)
