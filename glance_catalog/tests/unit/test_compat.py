import datetime

import testtools

from glance_catalog import compat

# What Python 3.11 makes of each text.
READ = {
    "2026-01-02": "2026-01-02T00:00:00",
    "20260102": "2026-01-02T00:00:00",
    "2026-W01": "2025-12-29T00:00:00",
    "2026W015": "2026-01-02T00:00:00",
    "2026-W01-5T03": "2026-01-02T03:00:00",
    "2026-01-02 03:04": "2026-01-02T03:04:00",
    "2026-01-02T03:04:05Z": "2026-01-02T03:04:05+00:00",
    "20260102t030405-0130": "2026-01-02T03:04:05-01:30",
    "2026-01-02T03:04:05 +02": "2026-01-02T03:04:05+02:00",
    "2026-01-02T03:04:05,5+02:00:30": "2026-01-02T03:04:05.500000+02:00:30",
    "2026-01-02T03:04:05.123456789Z": "2026-01-02T03:04:05.123456+00:00",
}
REFUSED = (
    "",
    "2026-01",
    "2026-0102",
    "2026-02-30",
    "2026-W54",
    "2026-01-02T",
    "2026-01-02T25",
    "2026-01-02T03:0405",
    "2026-01-02T03:04:05+24:00",
    "2026-01-02T03:04:05z",
    "2026-01-02\n",
    "\N{ARABIC-INDIC DIGIT TWO}026-01-02",
)


def as_on_3_10(text):
    return datetime.datetime.fromisoformat(compat.extended_form(text))


class IsoFormatTest(testtools.TestCase):
    def test_every_python_reads_the_same_times(self):
        for read in compat.fromisoformat, as_on_3_10:
            found = {text: read(text).isoformat() for text in READ}
            self.assertEqual(READ, found)

    def test_every_python_refuses_the_same_texts(self):
        for read in compat.fromisoformat, as_on_3_10:
            for text in REFUSED:
                self.assertRaises(ValueError, read, text)
