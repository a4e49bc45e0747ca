"""Search, facets, suggestions and what they hide."""

from typing import Any
import uuid

from tempest.lib import decorators
from tempest.lib import exceptions

from glance_catalog.tempest_plugin import service
from glance_catalog.tempest_plugin.tests import base

UBUNTU = "Ubuntu_22.04-LTS"
DEBIAN = "Débian 12"


class SearchTest(base.CatalogTest):
    feature = "search"

    @classmethod
    def resource_setup(cls) -> None:
        super().resource_setup()
        cls.word = "w" + cls.mark[:12].translate(
            str.maketrans("0123456789", "ghijklmnop")
        )
        cls.create_image(UBUNTU, os_distro="ubuntu", tags=[cls.word])
        cls.create_image(DEBIAN, os_distro="debian", disk_format="qcow2")
        cls.owner.send("/v2/search", {"fresh": True})

    def search(
        self, caller: service.CatalogClient, mark: str = "", **keys: Any
    ) -> Any:
        marked = {"term": {"tempest_mark": mark or self.mark}}
        body = {"type": "image", "query": marked, "fresh": True, **keys}
        return caller.send("/v2/search", body)

    def names(self, **keys: Any) -> list[str]:
        hits = self.search(self.owner, **keys)["hits"]["hits"]
        return [hit["_source"]["name"] for hit in hits]

    def suggested(self, caller: service.CatalogClient, text: str) -> list[str]:
        answer = caller.show("/v2/search/suggest", [("q", text)])
        return [each["text"] for each in answer["suggestions"]]

    @decorators.attr(type="smoke")
    @decorators.idempotent_id("ba031794-93f3-48c9-8e49-5bfd3cd66c65")
    def test_names_are_found_as_people_type_them(self) -> None:
        self.assertEqual([UBUNTU], self.names(q="ubuntu 22.04"))
        self.assertEqual([DEBIAN], self.names(q="debian"))

    @decorators.idempotent_id("a7bac303-84fd-4c4d-8b2c-464ac9596562")
    def test_search_after_continues_a_sorted_search(self) -> None:
        first = self.search(self.owner, sort="name", size=1)["hits"]
        self.assertEqual(2, first["total"])
        self.assertEqual(DEBIAN, first["hits"][0]["_source"]["name"])
        after = first["hits"][0]["sort"]
        self.assertEqual([UBUNTU], self.names(sort="name", search_after=after))

    @decorators.idempotent_id("495b0cee-8e29-441c-ba6c-2f6b5bfc9e28")
    def test_aggregations_count_custom_properties(self) -> None:
        answer = self.search(
            self.owner, aggs={"distros": {"terms": {"field": "os_distro"}}}
        )
        buckets = answer["aggregations"]["distros"]["buckets"]
        self.assertEqual(
            {"ubuntu": 1, "debian": 1},
            {bucket["key"]: bucket["doc_count"] for bucket in buckets},
        )

    @decorators.idempotent_id("0f26f5f8-266f-48fe-8be6-50780f81b501")
    def test_facets_count_values_under_a_query(self) -> None:
        asked = [("type", "image"), ("q", f"tempest_mark:{self.mark}")]
        image = self.owner.show("/v2/search/facets", asked)["image"]
        options = {f["name"]: f.get("options") for f in image["facets"]}
        self.assertEqual(2, image["doc_count"])
        self.assertCountEqual(
            [{"key": "raw", "doc_count": 1}, {"key": "qcow2", "doc_count": 1}],
            options["disk_format"],
        )

    @decorators.idempotent_id("c1a5979d-48bc-417b-9e17-ec791bfd6043")
    def test_suggestions_come_only_from_visible_images(self) -> None:
        self.assertIn(self.word, self.suggested(self.owner, self.word[:-2]))
        self.assertEqual([], self.suggested(self.stranger, self.word[:-2]))

    @decorators.idempotent_id("b66009af-2e46-4e70-8dc3-eba77ef9bd0d")
    def test_plugins_lists_images(self) -> None:
        plugins = self.owner.show("/v2/search/plugins")["plugins"]
        self.assertIn("image", [plugin["type"] for plugin in plugins])

    @decorators.idempotent_id("8962308f-77e2-4fc7-9631-7aa6dfcd3f8e")
    def test_a_member_loses_the_image_as_soon_as_it_is_unshared(self) -> None:
        mark = uuid.uuid4().hex
        image_id = self.create_image("shared", tempest_mark=mark)
        member = self.stranger.project_id

        def total(fresh: bool) -> int:
            answer = self.search(self.stranger, mark, fresh=fresh)
            return answer["hits"]["total"]

        self.assertEqual(0, total(fresh=True))
        members = self.os_primary.image_member_client_v2
        members.create_image_member(image_id, member=member)
        self.os_alt.image_member_client_v2.update_image_member(
            image_id, member, status="accepted"
        )
        self.assertEqual(1, total(fresh=True))
        members.delete_image_member(image_id, member)
        self.assertEqual(0, total(fresh=False))

    @decorators.attr(type="negative")
    @decorators.idempotent_id("62874869-e332-488e-8e40-a867c3ada7c6")
    def test_an_aggregation_over_the_whole_index_is_refused(self) -> None:
        self.assertRaises(
            exceptions.BadRequest,
            self.search,
            self.owner,
            aggs={"everything": {"global": {}}},
        )

    @decorators.attr(type="negative")
    @decorators.idempotent_id("1d4b5ed7-f3f0-4984-9efe-084fe7d032d9")
    def test_members_cannot_write_to_the_index(self) -> None:
        action = {"action": "delete", "type": "image", "id": self.mark}
        self.assertRaises(
            exceptions.Forbidden,
            self.owner.send,
            "/v2/index",
            {"default_index": "glance", "actions": [action]},
        )
