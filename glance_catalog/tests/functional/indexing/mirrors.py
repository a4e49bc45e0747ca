"""Looks at the mirror from behind, past the checks that search makes."""

import json

from glance_catalog.demo import process
from glance_catalog.engine import stamps
from glance_catalog.resources import layout
from glance_catalog.tests.functional import base

# With these, nothing but the journal can carry a change.
NO_NETS = {"sweep_interval": 0, "compare_interval": 0}


def live_index(cloud):
    ((name,),) = cloud.sql(
        "SELECT name FROM catalog_indexes WHERE is_live AND doc_type = 'image'"
    )
    return name


def index_name(cloud):
    """Return the only image index, without asking the plugin's tables."""
    (name,) = (name for name in cloud.indexes() if "-image-" in name)
    return name


def backlog(cloud):
    return cloud.sql("SELECT COUNT(*) FROM catalog_journal")[0][0]


def as_indexed(document):
    source = json.loads(document[layout.SOURCE])
    properties = source.pop("properties")
    source["tags"] = sorted(source["tags"])
    source["stores"] = sorted(source["stores"])
    return {**properties, **source}


def indexed_images(cloud, index):
    images = {}
    body = {"size": 1000, "sort": [stamps.ID]}
    while True:
        answer = cloud.engine("POST", f"/{index}/_search", json=body).json()
        if not (hits := answer["hits"]["hits"]):
            return images
        images.update({hit["_id"]: as_indexed(hit["_source"]) for hit in hits})
        body["search_after"] = hits[-1]["sort"]


def as_shown(admin, image):
    """Return an image from Glance's API in the form of as_indexed."""
    members = []
    if image["visibility"] == "shared":
        path = f"/v2/images/{image['id']}/members"
        members = admin.ok("GET", path)["members"]
    links = ("self", "file", "schema")
    return {
        **{key: value for key, value in image.items() if key not in links},
        "tags": sorted(image["tags"]),
        "stores": sorted(filter(None, image.get("stores", "").split(","))),
        "members": {m["member_id"]: m["status"] for m in members},
    }


def comparable(image):
    """Glance's API lists the members of shared images alone."""
    if image and image["visibility"] != "shared":
        return {**image, "members": {}}
    return image


def hits(caller, image_id, **request):
    body = {"type": "image", "query": {"term": {"id": image_id}}, **request}
    answer = caller.ok("POST", "/v2/search", json=body)
    return [hit["_source"] for hit in answer["hits"]["hits"]]


class MirrorTestCase(base.CloudTestCase):
    def document(self, image_id, index=None):
        index = index or index_name(self.cloud)
        body = {"query": {"ids": {"values": [image_id]}}}
        answer = self.cloud.engine("POST", f"/{index}/_search", json=body)
        found = answer.json()["hits"]["hits"]
        return found[0]["_source"] if found else None

    def indexed(self, image_id):
        document = self.document(image_id)
        return document and comparable(as_indexed(document))

    def shown(self, image_id):
        answer = self.admin.get(f"/v2/images/{image_id}")
        if answer.status_code == 404:
            return None
        return as_shown(self.admin, answer.json())

    def assert_converges(self, image_id):
        self.wait_for(lambda: self.indexed(image_id), self.shown(image_id))

    def mirrored_image(self, **fields):
        image_id = self.alice.create_image(**fields)["id"]
        self.assert_converges(image_id)
        return image_id

    def status(self):
        return json.loads(
            self.cloud.manage("catalog", "status", "--json").stdout
        )

    def spawn(self, name, command, env=None):
        child = process.Process(name, self.cloud.folder / f"{name}.log")
        child.log.unlink(missing_ok=True)
        child.spawn(command, env or {})
        self.addCleanup(child.kill)
        return child
