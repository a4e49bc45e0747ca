"""The reading of an import call."""

import hypothesis
from hypothesis import strategies as st
import testtools

from glance_catalog import errors
from glance_catalog.importing import request

OFFER = request.Offer(
    list(request.METHODS), {"a": True, "b": True, "web": False}, "a"
)
DIRECT = {"name": "glance-direct"}

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)
STORE = st.sampled_from(["a", "b", "a", "b", "web", "A", ""])
METHOD = st.fixed_dictionaries(
    {"name": st.sampled_from(list(request.METHODS))},
    optional={
        "uri": st.sampled_from(["http://h/", "http://h:x", "//[", "\n"])
        | JSON,
        "glance_image_id": JSON,
    },
)
BODY = st.fixed_dictionaries(
    {"method": METHOD | METHOD | JSON},
    optional={
        "stores": st.lists(STORE, max_size=4) | JSON,
        "all_stores": st.booleans() | JSON,
        "all_stores_must_succeed": st.booleans() | JSON,
    },
)


class ParseTest(testtools.TestCase):
    def refusal(self, body, offer=OFFER):
        return self.assertRaises(
            errors.BadRequest, request.parse, body, None, offer
        ).message

    def test_checksum_and_decompress_are_read_strictly(self):
        digest = f"md5:{'a' * 32}"
        for key, values in {
            "checksum": [None, 1, "", "a" * 32, f"{digest}\n", "crc:1"],
            "decompress": [None, 1, "true"],
        }.items():
            for value in values:
                message = self.refusal({"method": {**DIRECT, key: value}})
                self.assertIn(f"'method.{key}'", message)
                self.assertTrue(message.isprintable())
                copy = {"method": {"name": "copy-image", key: value}}
                self.assertEqual(
                    {"name": "copy-image"},
                    request.parse(copy, None, OFFER).body()["method"],
                )
        method = {**DIRECT, "checksum": digest, "decompress": False}
        call = request.parse({"method": {**method, "x": 1}}, None, OFFER)
        self.assertEqual(method, call.body()["method"])

    @hypothesis.settings(
        derandomize=True,
        max_examples=200,
        deadline=None,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(BODY | JSON, st.none() | STORE)
    def test_any_body_is_refused_or_read_faithfully(self, body, header):
        try:
            call = request.parse(body, header, OFFER)
        except (errors.BadRequest, errors.Conflict) as error:
            self.assertTrue(error.message.isprintable())
            return
        named = body.get("stores", [] if header is None else [header])
        self.assertEqual(sorted(set(named)), sorted(call.stores))
        self.assertLessEqual(set(call.stores), {"a", "b"})
        self.assertIs(body.get("all_stores_must_succeed", True), call.strict)
        self.assertFalse(call.all_stores and call.stores)
        # The staging node reads the body that is passed on to it.
        self.assertEqual(call, request.parse(call.body(), None, OFFER))

    def test_refusal_names_field_value_and_what_is_accepted(self):
        self.assertEqual(
            "'stores' must be a list of store ids, not 'a'.",
            self.refusal({"method": DIRECT, "stores": "a"}),
        )
        self.assertEqual(
            "Store 'web' is read-only. Images can be imported into: a, b.",
            self.refusal({"method": DIRECT, "stores": ["web"]}),
        )

    def test_uri_is_read_for_web_download_only(self):
        body = {"method": {**DIRECT, "uri": "file:///somewhere"}}
        self.assertEqual(DIRECT, request.parse(body, None, OFFER).method)

    def test_read_only_default_store_is_refused(self):
        offer = request.Offer(OFFER.methods, {"web": False}, "web")
        for body in ({}, {"all_stores": True}):
            message = self.refusal({"method": DIRECT, **body}, offer)
            self.assertIn("'web' is read-only", message)
