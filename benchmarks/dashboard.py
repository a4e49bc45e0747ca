"""Time the Image Catalog against Horizon's Images page, in Chromium.

    python benchmarks/dashboard.py [--images 10000]

A member sees all the images. "First rows" is the time from the start of the
navigation until a frame with an image's row has been painted, with the
browser's cache warm. The pages take turns. The Images page is timed on stock
Glance, and on Glance with the plugin, whose listing makes it faster too.
"Keystroke" is the time from a key's event until its results are painted.
Exits 1 if the target is missed.
"""

import argparse
import contextlib
import statistics
import sys

import seed

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.dashboard import browsers
from glance_catalog.tests.fixtures.dashboard import horizons
from glance_catalog.tests.fixtures.dashboard import tabs

TARGET_SIZE = 10_000
LEAST_GAIN = 2
_ROUNDS = 7
_WARM_UP = ("centos stream 9 builder", "freebsd 14 vpn", "opensuse leap")
_TYPED = ("ubuntu 24.04 postgres", "debian 12 web", "windows server 2022")
# A message that is posted in an animation frame arrives after its painting.
_PROBES = """
const painted = () => new Promise((done) => requestAnimationFrame(() => {
    const {port1, port2} = new MessageChannel();
    port1.onmessage = () => done(performance.now());
    port2.postMessage(null);
}));
const when = (test) => new Promise((done, fail) => {
    setTimeout(() => fail(new Error("Nothing came.")), 90000);
    const observer = new MutationObserver(() => {
        if (test()) {
            observer.disconnect();
            done(painted());
        }
    });
    observer.observe(
        document, {subtree: true, childList: true, attributes: true});
});
window.firstRows = when(() => document.querySelector(
    ".ic-row, hz-resource-table tbody a[href*='OS::Glance::Image']"));
addEventListener("keydown", ({timeStamp}) => {
    const results = document.getElementById("ic-results");
    window.keystroke = when(() => results.ariaBusy === "false")
        .then((time) => time - timeStamp);
});
"""


def first_rows(tab, url):
    tab.page.goto(url, wait_until="commit")
    milliseconds = tab.page.evaluate("firstRows")
    # What this page still does must not slow the next one.
    tab.page.wait_for_load_state("networkidle")
    tab.page.goto("about:blank")
    return milliseconds


def keystrokes(tab, texts):
    times = []
    for text in texts:
        tab.open()
        for character in text:
            tab.page.keyboard.press(character)
            times.append(tab.page.evaluate("keystroke"))
    return times


def stock_region(cloud, stack):
    """Return a region whose Glance has the same database and no plugin."""
    keystone, region = services.keystone(), f"{cloud.name}_stock"
    endpoints = keystone.add_region(region)
    stack.callback(keystone.call, "DELETE", f"regions/{region}")
    node = cloud.add_node(plugin=False)
    for endpoint in endpoints + keystone.add_endpoints(
        "image", node.url, region
    ):
        stack.callback(keystone.call, "DELETE", f"endpoints/{endpoint}")
    return region


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--images", type=int, default=TARGET_SIZE)
    parser.add_argument(
        "--engine", choices=services.ENGINES, default="elasticsearch8"
    )
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        cloud = stack.enter_context(
            clouds.Cloud(engine=args.engine, prepare=False, start=False)
        )
        project = services.user("alice").project_id
        seed.seed(cloud.database.url, args.images, [project])
        cloud.sql(
            "UPDATE images SET os_hidden = 0, visibility = 'public'"
            " WHERE owner != :project OR os_hidden",
            project=project,
        )
        cloud.manage("catalog", "index", timeout=1800)
        cloud.node.start()
        horizon = stack.enter_context(horizons.running())
        browser = stack.enter_context(browsers.chromium())
        ours, stock = (
            tabs.Tab(browser, horizon, "alice", region).log_in()
            for region in (cloud.region, stock_region(cloud, stack))
        )
        for tab in (ours, stock):
            tab.context.add_init_script(_PROBES)
        print(f"{ours.open().count.text_content()}, {args.engine}\n")
        keystrokes(ours, _WARM_UP)
        typing = sorted(keystrokes(ours, _TYPED))
        images = f"{horizon.root_url}project/images"
        cases = {
            "Image Catalog": (ours, horizon.url),
            "Images, with the plugin": (ours, images),
            "Images, stock Glance": (stock, images),
        }
        rounds = [
            [first_rows(*case) for case in cases.values()]
            for _ in range(1 + _ROUNDS)
        ][1:]
    medians = list(map(statistics.median, zip(*rounds, strict=True)))
    print(f"{'First rows':26}{'median ms':>10}{'ratio':>8}")
    for title, median in zip(cases, medians, strict=True):
        print(f"{title:26}{median:10.0f}{median / medians[0]:8.1f}")
    print(
        f"\nKeystroke: median {statistics.median(typing):.0f} ms, 90th "
        f"percentile {typing[len(typing) * 9 // 10]:.0f} ms, of {len(typing)}"
    )
    if (
        args.images == TARGET_SIZE
        and min(medians[1:]) < LEAST_GAIN * medians[0]
    ):
        sys.exit(f"Missed: the first rows are not {LEAST_GAIN} times as soon.")


if __name__ == "__main__":
    main()
