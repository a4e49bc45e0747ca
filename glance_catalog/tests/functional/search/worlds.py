"""Put a whole catalog in place at once, and search it."""

import datetime
import json
import pathlib
import secrets
import tempfile
import time
import uuid

from glance import policies
import sqlalchemy as sa

from glance_catalog.db import tables
from glance_catalog.tests.functional import base
from glance_catalog.tests.functional.search import notes

PROTECTIONS = "".join(
    f"[{pattern}]\ncreate = @\nread = {readers}\nupdate = @\ndelete = @\n"
    for pattern, readers in (("^secret_", "admin"), ("^(?!unruled)", "@"))
)
_CHILDREN = ("properties", "tags", "members", "locations")
_TABLES = (*(f"image_{child}" for child in _CHILDREN), "images")
_DEFAULTS = {
    "name": None,
    "owner": "stranger",
    "status": "active",
    "visibility": "public",
    "disk_format": "raw",
    "container_format": "bare",
    "size": None,
    "checksum": None,
    "min_disk": 0,
    "min_ram": 0,
    "protected": False,
    "os_hidden": False,
    "created_at": "2024-01-01",
}


def image(name, key=None, tags=(), members=None, stores=(), **values):
    """Describe an image. What is not a column is a custom property."""
    columns = {
        column: values.pop(column, default)
        for column, default in _DEFAULTS.items()
    }
    image_id = str(uuid.uuid5(uuid.NAMESPACE_OID, str(key or name)))
    return {
        "id": image_id,
        "images": [columns | {"name": name, "id": image_id}],
        "image_properties": [
            {"name": k, "value": v} for k, v in values.items()
        ],
        "image_tags": [{"value": tag} for tag in tags],
        "image_members": [
            {"member": member, "status": status, "can_share": False}
            for member, status in (members or {}).items()
        ],
        "image_locations": [
            {
                "value": f"file:///{store}/{image_id}",
                "meta_data": json.dumps({"store": store}),
                "status": "active",
            }
            for store in stores
        ],
    }


def _rows(images, table):
    for each in images:
        made = datetime.datetime.fromisoformat(each["images"][0]["created_at"])
        parent = {} if table == "images" else {"image_id": each["id"]}
        stamps = {"created_at": made, "updated_at": made, "deleted": False}
        yield from (row | parent | stamps for row in each[table])


class WorldTestCase(base.CloudTestCase):
    """A cloud with property protections, the type note, and unguarded.py."""

    @classmethod
    def cloud_options(cls):
        folder = pathlib.Path(
            cls.enterClassContext(tempfile.TemporaryDirectory())
        )
        package = folder / "notes-1.dist-info"
        package.mkdir()
        (package / "METADATA").write_text("Name: notes\nVersion: 1\n")
        (package / "entry_points.txt").write_text(
            f"[glance_catalog.index_backend]\nnote={notes.__name__}:NoteIndex"
        )
        cls._notes_file = folder / "notes.json"
        cls._world = ([], [])
        return {
            "protections": PROTECTIONS,
            "application": f"{__package__}.unguarded:application",
            "env": {
                "PYTHONPATH": str(folder),
                notes.VARIABLE: str(cls._notes_file),
            },
            **cls.CLOUD,
            "conf": {
                "DEFAULT": {
                    "show_multiple_locations": True,
                    "show_image_direct_url": True,
                },
                **cls.CLOUD.get("conf", {}),
            },
        }

    @property
    def project(self):
        """That of alice, who does the searching."""
        return self.alice.user.project_id

    def store(self, images, notes=()):
        """Replace the images and notes; return the ids that this touched."""
        touched = {
            "image": {
                row[0] for row in self.cloud.sql("SELECT id FROM images")
            }
            | {each["id"] for each in images},
            "note": {each["id"] for each in (*notes, *self._world[1])},
        }
        scratch = self._notes_file.with_suffix(".new")
        scratch.write_text(json.dumps(list(notes)))
        scratch.replace(self._notes_file)
        with self.cloud.database.engine.begin() as connection:
            for table in _TABLES:
                connection.execute(sa.table(table).delete())
            for table in reversed(_TABLES):
                if rows := list(_rows(images, table)):
                    columns = map(sa.column, rows[0])
                    connection.execute(
                        sa.table(table, *columns).insert(), rows
                    )
        type(self)._world = (list(images), list(notes))
        return touched

    def load(self, images, notes=()):
        """Make these the only images and notes, and wait for the index."""
        if self._world == (list(images), list(notes)):
            return
        entries = [
            {
                "doc_type": doc_type,
                "resource_id": resource_id,
                "token": secrets.randbits(62),
                "queued_at": time.time(),
                "due_at": 0.0,
                "written_ticket": 0,
                "attempts": 0,
                "refused": False,
            }
            for doc_type, ids in self.store(images, notes).items()
            for resource_id in sorted(ids)
        ]
        with self.cloud.database.engine.begin() as connection:
            connection.execute(tables.JOURNAL.delete())
            connection.execute(tables.JOURNAL.insert(), entries)
        self.settle()

    def build(self, images, notes=()):
        """Like load(), into new indexes, where no deleted terms linger."""
        self.store(images, notes)
        self.cloud.sql("DELETE FROM catalog_journal")
        self.admin.ok("POST", "/rebuild")

    def use_policy(self, rules):
        def write(policy):
            for node in self.cloud.nodes:
                (node.folder / "policy.yaml").write_text(json.dumps(policy))

        # Glance keeps a rule that has left the file.
        defaults = {
            rule.name: rule.check_str for rule in policies.list_rules()
        }
        self.addCleanup(write, {name: defaults[name] for name in rules})
        write(rules)

    def forget_world(self):
        """Call this in a test that changes the images in another way."""
        type(self)._world = (None, self._world[1])

    def settle(self):
        def backlog():
            self.admin.post("/v2/search", json={"fresh": True, "size": 0})
            with self.cloud.database.engine.connect() as connection:
                return connection.execute(tables.JOURNAL.select()).all()

        self.wait_for(backlog, [])

    def search(self, caller=None, **body):
        body = {"type": "image", **body}
        return (caller or self.alice).ok("POST", "/v2/search", json=body)

    def ranked(self, query=None, caller=None, **body):
        answer = self.search(caller, **{"query": query, "size": 100, **body})
        return [hit["_source"]["name"] for hit in answer["hits"]["hits"]]

    def assertFinds(self, names, query=None, caller=None, **body):
        found = self.ranked(query, caller, **body)
        self.assertEqual(sorted(names), sorted(found), str(query or body))

    def assertRefused(self, mentioned, caller=None, **body):
        answer = (caller or self.alice).post(
            "/v2/search",
            json={"type": "image", **body},
            headers={"Accept": "application/json"},
        )
        self.assertEqual(400, answer.status_code, f"{body}: {answer.text}")
        self.assertIn(mentioned, answer.json()["error"]["message"])

    def aggregate(self, aggregation, caller=None, **body):
        answer = self.search(caller, size=0, aggs={"it": aggregation}, **body)
        return answer["aggregations"]["it"]

    def counts(self, aggregation, caller=None, **body):
        buckets = self.aggregate(aggregation, caller, **body)["buckets"]
        return [(bucket["key"], bucket["doc_count"]) for bucket in buckets]

    def facets(self, caller=None, type="image", **params):
        answer = (caller or self.alice).ok(
            "GET", "/v2/search/facets", params={"type": type, **params}
        )
        return {facet["name"]: facet for facet in answer[type]["facets"]}

    def suggested(self, text, caller=None, **params):
        answer = (caller or self.alice).ok(
            "GET", "/v2/search/suggest", params={"q": text, **params}
        )
        return [each["text"] for each in answer["suggestions"]]
