"""Filters on the stores, as GET /v2/copies applies them outside SQL."""

import testtools

from glance_catalog.listing import copies
from glance_catalog.listing import filters


class StoreFiltersTest(testtools.TestCase):
    def test_every_operator_of_the_field_is_applied(self):
        passing = {
            "eq:fast": [["fast"]],
            "in:fast,slow": [["fast"], ["slow"]],
            "neq:fast": [[], ["slow"]],
            "nin:fast,slow": [[]],
            "like:F*": [["fast"]],
            "exists:true": [["fast"], ["slow"]],
            "exists:false": [[]],
        }
        self.assertEqual(
            set(filters.FIELDS["stores"].operators),
            {text.partition(":")[0] for text in passing},
        )
        for text, expected in passing.items():
            one = filters.parse("stores", text)
            choices = ([], ["fast"], ["slow"])
            found = [each for each in choices if copies._passes(one, each)]
            self.assertEqual(expected, found, text)

    def test_label_of_an_unknown_store_does_not_count_as_a_copy(self):
        none = filters.parse("stores", "exists:false")
        self.assertEqual([], list(copies._for_sql([none])))
