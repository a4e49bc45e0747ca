"""Imports into a real Swift, with Keystone's tokens and trusts."""

import contextlib
from importlib import metadata
import itertools
import json
import pathlib
import tempfile

from keystoneauth1 import session
from keystoneauth1.identity import v3
from swiftclient import client

from glance_catalog import client as catalog_client
from glance_catalog.demo import identity
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import servers
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.clients import sessions
from glance_catalog.tests.fixtures.importing import import_case
from glance_catalog.tests.fixtures.importing import slow_links

DATA, MIB = import_case.DATA, import_case.MIB
SMALL = DATA[: MIB // 2]
SEGMENT = 1000 * 1024
BOTH = ["account", "tenants"]
# An older driver cannot read the user's roles, and keeps to the user's token.
MAKES_TRUSTS = int(metadata.version("glance").partition(".")[0]) >= 32


def objects_in(swift, container):
    try:
        return [found["name"] for found in swift.get_container(container)[1]]
    except client.ClientException as error:
        # An account lists a deleted container for a while.
        if error.http_status != 404:
            raise
        return []


@depths.extended
class SwiftTest(import_case.ImportTestCase):
    """The store "account" is Glance's own; "tenants" is each project's."""

    @classmethod
    def cloud_options(cls):
        keystone, glance = services.keystone(), services.user("glance")
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        stack = cls.enterClassContext(contextlib.ExitStack())
        cls.swift_url = servers.swift(
            stack, pathlib.Path(folder), keystone.credentials(glance)
        )
        cls.swift_link = cls.enterClassContext(slow_links.Link(cls.swift_url))
        cls.owner = base.new_user()
        common = {
            "swift_store_auth_address": keystone.url,
            # The older drivers default to 2.
            "swift_store_auth_version": "3",
            "swift_store_user": f"{glance.project_name}:{glance.name}",
            "swift_store_key": glance.password,
            # The driver of Glance 32 gets no defaults for these.
            "swift_store_retry_get_count": 0,
            "swift_store_expire_soon_interval": 60,
            "swift_store_container": "glance",
            "swift_store_create_container_on_put": True,
            "swift_store_large_object_size": 1,
            "swift_store_large_object_chunk_size": 1,
        }
        accounts = f"{cls.swift_link.url}/v1/AUTH_"
        own = {"swift_store_endpoint": accounts + glance.project_id}
        theirs = {
            "swift_store_endpoint": accounts + cls.owner.project_id,
            "swift_store_multi_tenant": True,
            # These are the defaults, which do not reach a backend's group.
            "swift_store_use_trusts": True,
            "default_swift_reference": "ref1",
        }
        cls.CLOUD = {
            "stores": {
                "account": ("swift", common | own),
                "tenants": ("swift", common | theirs),
            },
        }
        return {**super().cloud_options(), "application": None}

    def setUp(self):
        super().setUp()
        self.addCleanup(self.swift_link.release)
        self.alice = self.cloud.api(self.owner)

    def swift(self, store, user=None):
        holder = services.user("glance" if store == "account" else self.owner)
        return client.Connection(
            preauthurl=f"{self.swift_url}/v1/AUTH_{holder.project_id}",
            preauthtoken=(user or holder).token,
            retries=0,
        )

    def held(self, store, image_id, user=None):
        if store not in BOTH:
            return super().held(store, image_id)
        container = "glance" if store == "account" else f"glance_{image_id}"
        return self.swift(store, user).get_object(container, image_id)[1]

    def stored(self):
        found = super().stored()
        for swift in map(self.swift, BOTH):
            for container in (c["name"] for c in swift.get_account()[1]):
                names = objects_in(swift, container)
                found += [
                    f"{container}/{name}"
                    for name in names
                    # A segment belongs to its manifest, if there is one.
                    if name[:-6] not in names
                ]
        return sorted(found)

    def trusts(self):
        path = f"OS-TRUST/trusts?trustor_user_id={self.owner.id}"
        return services.keystone().call("GET", path)["trusts"]

    def lend_token(self):
        """Return the owner with another token, and a way to revoke that."""
        keystone = services.keystone()
        login = session.Session(
            v3.Password(**keystone.credentials(self.owner))
        )
        token = login.get_token()

        def revoke():
            subject = {"X-Subject-Token": token}
            login.delete(f"{keystone.url}/auth/tokens", headers=subject)

        user = identity.User(**{**vars(self.owner), "token": token})
        return self.cloud.api(user), revoke

    def test_whole_and_segmented_objects_are_stored_and_can_be_read(self):
        for data in (b"", SMALL, DATA[: 2 * SEGMENT], DATA):
            image_id = self.stage(data)
            self.run_import(image_id, BOTH)
            self.assert_active(image_id, BOTH, data)
            download = self.alice.get(f"/v2/images/{image_id}/file")
            self.assertTrue(download.content == data)

    def test_trust_carries_the_import_past_the_end_of_the_token(self):
        image_id = self.stage(visibility="shared")
        self.alice.share(image_id, self.bob)
        caller, revoke = self.lend_token()
        self.swift_link.hold_after(MIB // 2)
        self.begin(image_id, ["tenants"], by=caller)
        self.wait_for(lambda: self.swift_link.holding)
        self.assertEqual(int(MAKES_TRUSTS), len(self.trusts()))
        if MAKES_TRUSTS:
            revoke()
            refusal = self.assertRaises(
                client.ClientException,
                self.swift("tenants", caller.user).head_account,
            )
            self.assertEqual(401, refusal.http_status)
        self.swift_link.release()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["tenants"])
        self.assertTrue(self.held("tenants", image_id, self.bob.user) == DATA)
        self.assertRaises(
            client.ClientException,
            *(self.held, "tenants", image_id, self.carol.user),
        )
        self.assertEqual([], self.trusts())

    def test_delete_in_mid_write_leaves_no_segment_and_no_trust(self):
        image_id = self.stage()
        self.swift_link.hold_after(MIB + MIB // 2)
        self.begin(image_id, BOTH)
        self.wait_for(lambda: len(self.swift_parts(image_id)), 2)
        self.alice.ok("DELETE", f"/v2/images/{image_id}")
        self.wait_for(lambda: len(self.events(image_id, "image.upload")), 2)
        self.swift_link.release()
        self.wait_for(lambda: self.swift_parts(image_id), [])
        self.wait_for(self.trusts, [])

    def test_drain_moves_whole_and_segmented_objects(self):
        operator = base.new_user(self.owner.project_name, roles=("admin",))
        catalog = catalog_client.Client(
            sessions.log_in(operator), image_endpoint=self.cloud.url
        )
        data = {self.alice.create_image(d)["id"]: d for d in (SMALL, DATA)}
        these = {"id": catalog_client.one_of(data)}
        for old, new in itertools.pairwise(["fast", *BOTH, "cheap"]):
            self.assertEqual(
                (), catalog.drain_store(old, these, to=new).failures
            )
            for image_id in data:
                self.assert_active(image_id, [new], data[image_id])

    def swift_parts(self, image_id):
        return [name for name in self.stored() if image_id in name]

    def test_copies_are_adopted_checked_and_repaired(self):
        swift = self.swift("account")
        swift.put_container("glance")
        adopted = self.alice.create_image(SMALL)["id"]
        swift.put_object("glance", adopted, SMALL)
        self.run_import(
            adopted, ["account"], method=import_case.COPY, by=self.admin
        )
        self.assertIn("and adopts it", self.logged())
        gapped, lost = self.stage(), self.stage()
        for image_id in (gapped, lost):
            self.run_import(image_id, ["fast", "account"])
        swift.put_object("glance", adopted, SMALL[::-1])
        swift.delete_object("glance", f"{gapped}-00002")
        swift.delete_object("glance", lost)
        swift.put_object("glance", "stray", b"stray")
        self.addCleanup(swift.delete_object, "glance", "stray")
        swift.put_object("glance", f"{adopted}-backup", b"backup")
        options = "--store=account", "--deep", "--repair", "--json"
        done = self.cloud.manage(
            "catalog", "check-stores", *options, check=False
        )
        self.assertEqual(
            {
                ("wrong_hash", adopted, True),
                ("wrong_size", gapped, True),
                ("missing", lost, True),
                ("unnamed", None, False),
                ("unnamed", adopted, False),
            },
            {
                (found["kind"], found["image_id"], found["repaired"])
                for found in json.loads(done.stdout)["findings"]
            },
            done.stderr,
        )
        swift.delete_object("glance", f"{adopted}-backup")
        self.assert_active(adopted, ["fast", "account"], SMALL)
        for image_id in (gapped, lost):
            self.assert_active(image_id, ["fast", "account"])

    def test_manifest_of_another_containers_segments_is_not_adopted(self):
        swift = self.swift("account")
        image_id = self.alice.create_image(SMALL)["id"]
        for container, name, data, headers in (
            ("old", f"{image_id}-00001", SMALL, {}),
            (
                "glance",
                image_id,
                b"",
                {"X-Object-Manifest": f"old/{image_id}-"},
            ),
        ):
            swift.put_container(container)
            swift.put_object(container, name, data, headers=headers)
            self.addCleanup(swift.delete_object, container, name)
        progress = self.run_import(
            image_id,
            ["account"],
            "failed",
            method=import_case.COPY,
            by=self.admin,
        )
        self.assertIn("no copy of its own", progress["reason"])
