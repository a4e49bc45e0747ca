"""Search keeps its promises where replicas are copied segment by segment."""

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import clusters
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.indexing import mirror_case

_SETTINGS = {
    "cluster.indices.replication.strategy": "SEGMENT",
    "cluster.index.restrict.replication.type": True,
}


@depths.extended
class SegmentsOnlyTest(base.CloudTestCase):
    """The cluster forbids document replication."""

    @classmethod
    def cloud_options(cls):
        nodes = cls.enterClassContext(
            clusters.cluster("opensearch3", 2, settings=_SETTINGS)
        )
        urls = ",".join(node.url for node in nodes)
        return {
            "engine": nodes[0].url,
            "conf": {"catalog": {"engine_url": urls}},
        }

    def setUp(self):
        super().setUp()
        index = mirror_case.live_index(self.cloud)

        def replica_started():
            health = self.cloud.engine("GET", f"/_cluster/health/{index}")
            return health.json()["active_shards"] == 2

        self.wait_for(replica_started)
        found = self.cloud.engine("GET", f"/{index}/_settings").json()
        self.replication = found[index]["settings"]["index"]["replication"]

    def _count(self, caller, image_id, types):
        query = {"term": {"id": image_id}}
        body = {"query": query, "type": types, "fresh": True, "size": 0}
        found = caller.ok("POST", "/v2/search", json=body)
        return found["hits"]["total"]

    def test_new_image_is_found_and_a_hidden_one_is_not_counted(self):
        missed = leaked = 0
        # One type is one search; several are one multi-search.
        for types in [["image"], ["image", "metadef"]] * 12:
            image_id = self.admin.create_image(visibility="public")["id"]
            missed += 1 - self._count(self.bob, image_id, types)
            self.admin.update_image(image_id, visibility="private")
            leaked += self._count(self.bob, image_id, types)
        self.assertEqual((0, 0), (missed, leaked))
        self.assertEqual({"type": "SEGMENT"}, self.replication)
