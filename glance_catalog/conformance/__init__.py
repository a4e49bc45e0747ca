"""Tests that every resource type should pass. Subclass Suite to run them."""

from collections.abc import Mapping
import contextlib
import json
import os
from typing import Any
import unittest
from unittest import mock
import uuid

from glance_catalog.conformance import _probes
from glance_catalog.conformance import _rig
from glance_catalog.host import contexts

__all__ = ["Suite"]

_OURS = ("amber falcon", "amber heron 12", "cobalt falcon")
# They share words and beginnings with ours, to sway scores and suggestions.
_THEIRS = ("amber", "amber falconry", "ambush heron 13", "cobalt zebra")
_AWKWARD = ('say "a:b" OR *', "<b>\\d+ {x}</b> %s", "Débian 日本語", "1e999")


class Suite(unittest.TestCase):
    """Tests one installed type, in this process and on a real engine.

    It replaces oslo.config's global configuration.
    """

    #: The name of the type's entry point.
    entry_name: str
    engine_url = os.environ.get("GLANCE_CATALOG_ENGINE_URL")
    #: The twin test's seed, and how many random requests it makes.
    seed = 1
    requests = 60

    def configuration(self) -> Mapping[str, Mapping[str, object]]:
        """Start what the type reads from, and return options by section."""
        return {}

    def create(self, project_id: str, text: str) -> str:
        """Make a private resource with searchable text; return its id."""
        raise NotImplementedError

    def delete(self, resource_id: str) -> None:
        raise NotImplementedError

    def notification(self, resource_id: str) -> tuple[str, Any] | None:
        """Return an event type and a payload about the resource, if any."""
        return None

    def setUp(self) -> None:
        super().setUp()
        if not self.engine_url:
            self.fail("Set GLANCE_CATALOG_ENGINE_URL to the engine's URL.")
        stack = contextlib.ExitStack()
        self.addCleanup(stack.close)
        self._rig = stack.enter_context(
            _rig.Rig(self.entry_name, self.engine_url, self.configuration())
        )
        self.plugin = self._rig.plugin
        self._owner, self._stranger, self._admin = (
            contexts.make(uuid.uuid4().hex, ["reader", "member", *more])
            for more in ([], [], ["admin"])
        )
        self._made: set[str] = set()
        self.addCleanup(lambda: self._delete(*self._made))

    def _create(self, caller: Any, *texts: str) -> list[str]:
        ids = [self.create(caller.project_id, text) for text in texts]
        self._made.update(ids)
        return ids

    def _delete(self, *ids: str) -> None:
        for resource_id in ids:
            self.delete(resource_id)
            self._made.remove(resource_id)

    def test_documents_have_the_required_fields(self) -> None:
        ids = self._create(self._owner, _OURS[0])
        document = self._rig.listed()[ids[0]]
        json.dumps(document, allow_nan=False)
        for field in (self.plugin.get_document_id_field(), "updated_at"):
            self.assertIn(field, self.plugin.get_mapping()["properties"])
            self.assertIn(field, document)

    def test_listing_and_lookup_agree(self) -> None:
        deleted, *kept = ids = self._create(self._owner, *_OURS)
        self._delete(deleted)
        listed = self._rig.listed()
        self.assertNotIn(deleted, listed)
        self.assertEqual(
            {resource_id: listed.get(resource_id) for resource_id in kept},
            self._rig.looked_up([*ids, str(uuid.uuid4()), "../no such"]),
        )

    def test_only_its_own_notifications_name_resources(self) -> None:
        (resource_id,) = self._create(self._owner, _OURS[0])
        named = self.plugin.get_notification_ids
        for payload in ({"id": resource_id}, {}, "an error's text", None):
            self.assertEqual([], list(named("unheard.of", payload)))
        if event := self.notification(resource_id):
            self.assertIn(resource_id, list(named(*event)))

    def test_each_caller_finds_only_their_own(self) -> None:
        ours = self._create(self._owner, *_OURS)
        theirs = self._create(self._stranger, *_THEIRS)
        self._rig.rebuild()
        for caller, expected in (
            (self._owner, ours),
            (self._stranger, theirs),
            (self._admin, ours + theirs),
            (contexts.make(None, ["reader", "member"]), []),
        ):
            self.assertEqual(set(expected), self._found(caller))
        self.assertEqual(set(), self._found(self._admin, all_projects=False))

    def test_changes_arrive_and_deletions_hide_at_once(self) -> None:
        old, kept = self._create(self._owner, *_OURS[:2])
        self._rig.rebuild()
        (new,) = self._create(self._owner, _OURS[2])
        self._delete(old)
        self.assertEqual(
            {new: "missing", old: "phantom"}, self._rig.differences()
        )
        self._rig.journal([old, new])
        self.assertEqual({kept}, self._found(self._owner))
        self._rig.index_journal()
        self.assertEqual({kept, new}, self._found(self._owner))
        self.assertEqual({}, self._rig.differences())

    def test_awkward_text_is_indexed_and_found(self) -> None:
        ids = self._create(self._owner, *_AWKWARD)
        self._rig.rebuild()
        self.assertEqual(set(ids), self._found(self._owner))
        self.assertEqual({ids[2]}, self._found(self._owner, q="debian"))

    def test_admin_only_fields_are_neither_seen_nor_searched(self) -> None:
        (resource_id,) = self._create(self._owner, _OURS[0])
        self._rig.reserve_for_admins("updated_at")
        self._rig.rebuild()
        has_it = {"exists": {"field": "updated_at"}}
        self.assertEqual({resource_id}, self._found(self._admin, query=has_it))
        self.assertEqual(set(), self._found(self._owner, query=has_it))
        for caller, shown in ((self._admin, True), (self._owner, False)):
            source = self._hits(caller)[resource_id]["_source"]
            names = {name for name, _ in _probes.leaves(source)}
            reserved = set(filter(self.plugin.is_admin_only, names))
            self.assertEqual(shown, bool(reserved), reserved)

    def test_twins_give_the_same_answers(self) -> None:
        """What a caller may not see has no effect on any answer."""
        self._create(self._owner, *_OURS)
        theirs = self._create(self._stranger, *_THEIRS)
        self._rig.reserve_for_admins("updated_at")
        self._rig.rebuild()
        documents = self._rig.looked_up(self._made).values()
        probes = _probes.make(documents, self.seed, self.requests)
        with_secrets = [self._rig.ask(self._owner, *each) for each in probes]
        admins_view = self._hits(self._admin)

        self._delete(*theirs)
        with mock.patch.object(self.plugin, "serialize", self._censor()):
            self._rig.rebuild()
        for probe, expected in zip(probes, with_secrets, strict=True):
            answer = self._rig.ask(self._owner, *probe)
            self.assertEqual(expected, answer, f"for {probe}")

        # Twins that are alike, or that refuse everything, prove nothing.
        self.assertNotEqual(admins_view, self._hits(self._admin))
        refused = [answer for answer in with_secrets if "error" in answer]
        self.assertLess(len(refused), len(probes) / 2, refused[:3])

    def _censor(self) -> Any:
        """Return a serialize that drops the fields that are for admins."""
        serialize = self.plugin.serialize
        access = json.dumps(self.plugin.get_access_filter(self._owner))

        def keep(field: str) -> bool:
            decides_access = json.dumps(field) in access
            return decides_access or not self.plugin.is_admin_only(field)

        return lambda obj: _probes.pruned(serialize(obj), keep)

    def _hits(self, caller: Any, **body: Any) -> dict[str, Any]:
        """Return the hits by id; none if the caller is refused the type."""
        answer = self._rig.ask(caller, "search", {"size": 10_000, **body})
        if "error" in answer and answer["status"] == 403:
            return {}
        self.assertNotIn("error", answer)
        return {hit["_id"]: hit for hit in answer["hits"]["hits"]}

    def _found(self, caller: Any, **body: Any) -> set[str]:
        return self._hits(caller, **body).keys() - self._rig.there_before
