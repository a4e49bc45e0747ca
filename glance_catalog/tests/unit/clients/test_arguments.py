"""The commands' arguments are read whole, or refused."""

import argparse

import testtools

from glance_catalog.client.osc import base


class CountTest(testtools.TestCase):
    def test_counts_are_read(self):
        self.assertEqual([1, 25], [base.positive("1"), base.positive("025")])

    def test_anything_else_is_refused_with_what_is_accepted(self):
        for text in ("", "0", "-1", "1.5", "ten", "9" * 19, "9" * 5000):
            error = self.assertRaises(
                argparse.ArgumentTypeError, base.positive, text
            )
            self.assertIn("a whole number above 0", str(error))
