"""MariaDB's packed images equal those that are read row by row."""

from unittest import mock

from glance.db.sqlalchemy import api as db_api
import testtools

from glance_catalog.host.images import records
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures.listing import random_catalogs

_ODD = {'k"\\\n\0é': 'v"\\\t\0\x1f\u2028é', "": "", "a": "null", "b": None}
# More than MariaDB will put in one GROUP_CONCAT.
_LARGE = {f"p{number}": "é" * 30_000 for number in range(20)}


class ScanTest(testtools.TestCase):
    def test_scan_reads_each_image_whole_and_once(self):
        cloud = self.enterContext(
            clouds.Cloud(
                engine=None, database="mariadb", prepare=False, start=False
            )
        )
        rng = random_catalogs.generator("scan")
        images = [
            random_catalogs.make_image(rng, ["p", "q"], 9) for _ in range(60)
        ]
        live = sorted(
            (image for image in images if not image["deleted"]),
            key=lambda image: image["id"],
        )
        # The first of a batch, which is read last because it is cut short.
        large, odd = live[7], live[8]
        for image, properties in ((large, _LARGE), (odd, _ODD)):
            row = {"image_id": image["id"], "created_at": image["created_at"]}
            image["properties"] = [
                {**row, "name": name, "value": value, "deleted": False}
                for name, value in properties.items()
            ]
        random_catalogs.replace(cloud.database, images)
        self.patch(db_api, "get_engine", lambda: cloud.database.engine)
        self.patch(records, "BATCH", 7)

        with mock.patch.object(
            records, "_read_rows", wraps=records._read_rows
        ) as fallback:
            packed = sorted(records.scan(), key=lambda record: record.id)
        fallback.assert_called_once_with(mock.ANY, [large["id"]], True)
        with mock.patch.object(records, "_can_pack", return_value=False):
            by_rows = sorted(records.scan(), key=lambda record: record.id)
        self.assertEqual([i["id"] for i in live], [r.id for r in packed])
        self.assertEqual(_LARGE, packed[7].properties)
        self.assertEqual(_ODD, packed[8].properties)
        self.assertEqual(by_rows, packed)
