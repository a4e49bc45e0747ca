"""Paging past the 10,000 hits that an offset reaches."""

from playwright.sync_api import expect

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.dashboard import catalogs
from glance_catalog.tests.fixtures.dashboard import dashboard_case


@depths.extended
class LargeCatalogTest(dashboard_case.DashboardTestCase):
    def test_last_pages_are_reached_by_search_and_by_the_listing(self):
        catalogs.add_numbered(self.cloud, self.alice, 10_045)
        self.cloud.manage("catalog", "index")
        tab = self.tab().open("sort=name")
        tab.panel.get_by_role("link", name="503").click()
        expect(tab.names).to_have_text(
            [f"a{n:05}z" for n in range(10_041, 10_046)]
        )
        for how in ("fold=yes", "fold=no", "skip_search=yes"):
            for page in (500, 501, 502, 600):
                answer = tab.call(
                    "GET", f"images/?sort=name&page={page}&{how}"
                )
                names = [row["image"]["name"] for row in answer.json()["rows"]]
                wanted = range(page * 20 - 19, min(page * 20, 10_045) + 1)
                self.assertEqual([f"a{n:05}z" for n in wanted], names, how)
        few = tab.call("GET", "images/?q=a00007z&page=600").json()
        self.assertEqual((1, []), (few["total_rows"], few["rows"]))
