"""The filters of GET /v2/images."""

from typing import Any

from tempest.lib import decorators
from tempest.lib import exceptions

from glance_catalog.tempest_plugin import service
from glance_catalog.tempest_plugin.tests import base

UBUNTU = "ubuntu-22.04-lts"
MINIMAL = "Ubuntu-Minimal-22.04"
DEBIAN = 'Debian 12, "bookworm" 22:10'


class ListingTest(base.CatalogTest):
    feature = "listing"

    @classmethod
    def resource_setup(cls) -> None:
        super().resource_setup()
        cls.ids = [
            cls.create_image(UBUNTU, os_distro="ubuntu", tags=["a", "b"]),
            cls.create_image(MINIMAL, min_ram=512, tags=["b"]),
            cls.create_image(
                DEBIAN, os_distro="debian", min_ram=2048, tags=["a", "b", "c"]
            ),
        ]

    def page(self, caller: service.CatalogClient, *filters: str) -> Any:
        pairs = [each.partition("=")[::2] for each in filters]
        return caller.show("/v2/images", [("tempest_mark", self.mark), *pairs])

    def assert_lists(self, names: list[str], *filters: str) -> None:
        page = self.page(self.owner, *filters)
        images = page["images"]
        while "next" in page:
            page = self.owner.show(page["next"])
            images += page["images"]
        self.assertCountEqual(names, [image["name"] for image in images])

    @decorators.attr(type="smoke")
    @decorators.idempotent_id("cf3eb57a-c363-4bce-b9d0-f1f3c116d2b1")
    def test_info_names_the_feature(self) -> None:
        info = self.owner.show("/v2/info/catalog")
        self.assertIn("listing", info["features"])

    @decorators.idempotent_id("1403d9a7-8a9d-4b9d-9f68-571649c05559")
    def test_in_works_on_ids_and_properties(self) -> None:
        self.assert_lists([UBUNTU, MINIMAL], "id=in:" + ",".join(self.ids[:2]))
        self.assert_lists([UBUNTU, DEBIAN], "os_distro=in:ubuntu,debian")

    @decorators.idempotent_id("c7f3b8ce-f05e-49a7-9abd-7677597e529d")
    def test_quoted_items_may_hold_commas_and_quotes(self) -> None:
        quoted = r'"Debian 12, \"bookworm\" 22:10"'
        self.assert_lists([UBUNTU, DEBIAN], f"name=in:{UBUNTU},{quoted}")

    @decorators.idempotent_id("1a697ef0-a3be-47cb-98e1-ba60dd3d8243")
    def test_negations_include_images_without_the_value(self) -> None:
        self.assert_lists([MINIMAL], "os_distro=nin:ubuntu,debian")
        self.assert_lists([MINIMAL, DEBIAN], "os_distro=neq:ubuntu")

    @decorators.idempotent_id("56521926-f6ca-4add-bf66-214eae248618")
    def test_patterns_match_names(self) -> None:
        self.assert_lists([UBUNTU, MINIMAL], "name=like:*ubuntu*")
        self.assert_lists([UBUNTU], r"name=regex:^ubuntu-\d+\.04")

    @decorators.idempotent_id("24df7cfc-8d3f-422c-814f-318928da70ea")
    def test_a_repeated_key_means_all_its_conditions(self) -> None:
        self.assert_lists([MINIMAL], "min_ram=gte:512", "min_ram=lt:2048")

    @decorators.idempotent_id("9b973583-cc6d-47cc-892b-e524a7df48c5")
    def test_next_keeps_every_tag(self) -> None:
        self.assert_lists([UBUNTU, DEBIAN], "tag=a", "tag=b", "limit=1")

    @decorators.idempotent_id("ad90e4c9-bbcc-40db-b783-fab745594f08")
    def test_tag_sets_mean_what_they_do_in_nova(self) -> None:
        self.assert_lists([DEBIAN], "tags=a,c")
        self.assert_lists([UBUNTU, DEBIAN], "tags-any=a,c")
        self.assert_lists([UBUNTU, MINIMAL], "not-tags=a,c")
        self.assert_lists([MINIMAL], "not-tags-any=a,c")

    @decorators.idempotent_id("1eb26568-8c76-41e8-b0c5-35de2f018bd5")
    def test_count_covers_all_pages_and_only_what_is_visible(self) -> None:
        page = self.page(self.owner, "with_count=true", "limit=1")
        self.assertEqual((1, 3), (len(page["images"]), page["count"]))
        page = self.page(self.stranger, "with_count=true")
        self.assertEqual(([], 0), (page["images"], page["count"]))

    @decorators.attr(type="negative")
    @decorators.idempotent_id("28762046-b47e-4259-a1c2-66323390f943")
    def test_a_bad_filter_is_refused_by_name(self) -> None:
        error = self.assertRaises(
            exceptions.BadRequest, self.page, self.owner, "min_ram=gt:lots"
        )
        self.assertIn("min_ram", error.resp_body["message"])
