"""Whose fault each of the engine's refusals is."""

import testtools

from glance_catalog.engine import faults


def _error(kind, reason="no"):
    return {"error": {"type": kind, "reason": reason}}


class ClassifyTest(testtools.TestCase):
    def test_only_a_refusal_of_the_input_is_the_users_fault(self):
        for status, answer, expected in (
            (400, _error("query_shard_exception"), 400),
            (500, _error("too_many_nested_clauses"), 400),
            (413, "", 503),
            (429, _error("too_many_buckets_exception"), 503),
            (400, "<h1>Plain HTTP was sent to an HTTPS port</h1>", 503),
            (400, {"error": "no handler found for uri [/x/y/_bulk]"}, 503),
            (400, _error("x", "explicit index in bulk is not allowed"), 503),
            (400, _error("index_closed_exception"), 503),
            (403, _error("security_exception", "too_many_roles"), 503),
            (302, "", 503),
        ):
            found = faults.classify(status, answer, has_input=True)
            self.assertEqual(expected, found.status, answer)
            found = faults.classify(status, answer, has_input=False)
            self.assertEqual(503, found.status, answer)

    def test_users_see_the_cause_but_not_the_engines_words(self):
        answer = _error("cluster_block_exception", "index [inner-name]")
        found = faults.classify(429, answer, has_input=True)
        self.assertIn("blocked", found.message)
        self.assertNotIn("inner-name", found.message)
        self.assertIn("inner-name", str(found))
