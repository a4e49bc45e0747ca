"""The conformance suite on every type here. test_conformance.py runs it.

It is apart because the suite needs a process of its own.
"""

import os
import unittest
from unittest import mock
import uuid

import test_notes

from glance_catalog import conformance
from glance_catalog.resources import view
from glance_catalog.tests import standins
from glance_catalog.tests.functional import callers
from glance_catalog.tests.functional import services


class Cases:
    """Keeps the loader from running these bases."""

    class Glance(conformance.Suite):
        def configuration(self):
            url = os.environ["GLANCE_URL"]
            self.api = callers.Caller(url, services.user("admin"))
            self.addCleanup(self.api.close)
            return {"database": {"connection": os.environ["GLANCE_DATABASE"]}}

    class Service(conformance.Suite):
        def configuration(self):
            self.server = self.enterContext(self.stand_in())
            options = {**self.server.options(), "page_size": 3}
            return {f"resource_plugin:{self.entry_name}": options}

        def delete(self, resource_id):
            self.server.remove(resource_id)

        def notification(self, resource_id):
            return self.event, {self.event_key: resource_id}


class Image(Cases.Glance):
    entry_name = "image"

    def create(self, project_id, text):
        return self.api.create_image(
            name=text, owner=project_id, tags=[text.split()[0]], hw_note=text
        )["id"]

    def delete(self, resource_id):
        self.api.ok("DELETE", f"/v2/images/{resource_id}")

    def notification(self, resource_id):
        return "image.member.create", {"image_id": resource_id}


class Metadef(Cases.Glance):
    entry_name = "metadef"

    def create(self, project_id, text):
        schema = {"type": "string", "title": text, "enum": text.split()}
        namespace = {
            "namespace": f"Test::{uuid.uuid4().hex}",
            "display_name": text,
            "owner": project_id,
            "tags": [{"name": text}],
            "properties": {"kind": schema},
            "objects": [{"name": text, "properties": {"size": schema}}],
        }
        self.api.ok("POST", "/v2/metadefs/namespaces", json=namespace)
        return namespace["namespace"]

    def delete(self, resource_id):
        self.api.ok("DELETE", f"/v2/metadefs/namespaces/{resource_id}")

    def notification(self, resource_id):
        return "metadef_tag.create", {"namespace": resource_id}


class Artifact(Cases.Service):
    entry_name = "artifact"
    stand_in = standins.Glare
    event, event_key = "artifact.artifact:update", "id"

    def create(self, project_id, text):
        return self.server.add(
            project_id, text, tags=text.split(), default_envs={text: text}
        )


class Server(Cases.Service):
    entry_name = "os_nova_server"
    stand_in = standins.Nova
    event, event_key = "compute.instance.update", "instance_id"

    def create(self, project_id, text):
        return self.server.add(
            project_id, text, host=f"host {len(text)}", metadata={"a": text}
        )


class Zone(Cases.Service):
    entry_name = "os_designate_zone"
    stand_in = standins.Designate
    event, event_key = "dns.zone.update", "id"

    def create(self, project_id, text):
        return self.server.add_zone(project_id, text, description=text)


class RecordSet(Cases.Service):
    entry_name = "os_designate_recordset"
    stand_in = standins.Designate
    event, event_key = "dns.recordset.update", "id"

    def create(self, project_id, text):
        zone = self.server.add_zone(project_id, "example.org.")
        return self.server.add_recordset(zone, text, records=[text])


class Guide(test_notes.NoteTest):
    """The example of the authoring guide, with its own test."""


class FaultyTypes(unittest.TestCase):
    """The suite fails a type, or a search, that is wrong."""

    def assertCaught(self, test, **replacements):
        class Faulty(test_notes.NoteTest):
            def setUp(self):
                super().setUp()
                vars(self.plugin).update(replacements)

        result = Faulty(test).run()
        self.assertEqual([], result.errors)
        self.assertEqual(1, len(result.failures))
        return result.failures[0][1]

    def test_open_access_filter(self):
        failure = self.assertCaught(
            "test_twins_give_the_same_answers",
            _get_rbac_field_filters=lambda context: [{"match_all": {}}],
        )
        self.assertIn("for ('search'", failure)

    def test_admin_only_field_that_can_be_searched(self):
        with mock.patch.object(view.View, "may_read", return_value=True):
            failure = self.assertCaught("test_twins_give_the_same_answers")
        self.assertIn("audit_trail", failure)

    def test_lookup_that_finds_nothing(self):
        self.assertCaught(
            "test_listing_and_lookup_agree", get_objects_by_id=lambda ids: []
        )

    def test_document_that_differs_at_each_read(self):
        self.assertCaught(
            "test_listing_and_lookup_agree",
            serialize=lambda path: {"id": path.stem, "at": uuid.uuid4().hex},
        )
