"""The bars that follow an import."""

import io

import testtools

from glance_catalog.client import models
from glance_catalog.client.osc import bars
from glance_catalog.importing import state


class BarsTest(testtools.TestCase):
    def drawn(self, source):
        job = state.Job(
            *("task", "image", "web-download", True, [state.Store("fast")]),
            revision=state.REVISION,
            source=source,
        )
        screen = io.StringIO()
        display = bars.Bars(screen)
        display.show(models.Progress.from_json(job.view()))
        display.close()
        return screen.getvalue()

    def test_download_has_a_bar_with_or_without_a_total(self):
        for total, shown in [
            (4_000_000, r"25%\|.*1\.00MB/4\.00MB"),
            (None, r"1\.00MB"),
        ]:
            drawn = self.drawn(state.Source(state.READING, 1_000_000, total))
            self.assertRegex(drawn, rf"\(source\) +reading +{shown}")
        self.assertNotIn("source", self.drawn(None))
