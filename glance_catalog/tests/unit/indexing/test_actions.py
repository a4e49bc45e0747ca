"""The body of POST /v2/index is read whole, or refused by its position."""

import uuid

import testtools

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.indexing import actions
from glance_catalog.resources import manual_data
from glance_catalog.tests.fixtures import widgets


def parse(*listed):
    return actions.parse({"default_type": "image", "actions": list(listed)})


class ActionsTest(testtools.TestCase):
    def test_id_is_the_given_one_or_that_of_the_data_or_new(self):
        given, inside, new = parse(
            {"id": 5, "data": {"name": "a"}},
            {"data": {"id": "b"}},
            {"action": "create", "data": {"name": "c"}},
        )
        self.assertEqual(
            actions.Action(0, "index", "image", "5", {"name": "a"}), given
        )
        self.assertEqual("b", inside.doc_id)
        self.assertEqual(4, uuid.UUID(new.doc_id).version)

    def test_alias_of_a_type_is_resolved(self):
        (action,) = parse(
            {"action": "delete", "type": "OS::Glance::Image", "id": "a"}
        )
        self.assertEqual("image", action.doc_type)

    def test_fault_is_named_by_its_position_and_key(self):
        data = {"data": {"name": "a"}}
        for key, action in (
            ("action", {"action": "upsert", **data}),
            ("script", {"script": "1", **data}),
            ("type", {"type": "*", **data}),
            ("index", {"index": "other", **data}),
            ("id", {"action": "update", **data}),
            ("id", {"id": True, **data}),
            ("data", {"action": "delete", "id": "a", **data}),
            ("data", {"data": {"is_public": True, "visibility": "private"}}),
        ):
            error = self.assertRaises(errors.BadRequest, parse, data, action)
            self.assertEqual(error_codes.ACTION_INVALID, error.code)
            self.assertIn(f"actions[1].{key}: ", error.message)

    def test_actions_are_taken_up_to_the_limit(self):
        most = [{"action": "delete", "id": "a"}] * actions.MAX_ACTIONS
        self.assertEqual(actions.MAX_ACTIONS, len(parse(*most)))
        self.assertRaises(errors.BadRequest, parse, *most, most[0])
        self.assertRaises(errors.BadRequest, parse)


class ManualDataTest(testtools.TestCase):
    def test_id_of_the_action_is_added(self):
        self.assertEqual(
            {"id": "a", "size": [1, 2]},
            manual_data.source(widgets.LAYOUT, "a", {"size": [1, 2]}),
        )

    def test_value_that_does_not_fit_its_field_is_named(self):
        for field, value in (("id", "b"), ("size", [1, "x"]), ("made", {})):
            error = self.assertRaises(
                errors.BadRequest,
                manual_data.source,
                widgets.LAYOUT,
                "a",
                {field: value},
            )
            self.assertIn(f"The field '{field}'", error.message)
