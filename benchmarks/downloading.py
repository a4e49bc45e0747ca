"""Time the import of a vendor's .xz image, by the plugin and by hand.

    python benchmarks/downloading.py [--mib N] [--rounds N] [--file IMAGE.xz]

By hand is curl, sha256sum, xz, then stage and import on stock Glance. Both
ways end when the image is active in two file stores. Needs 5 GiB of disk.
Exits 1 if a target is missed.
"""

import argparse
import contextlib
import hashlib
import lzma
import pathlib
import statistics
import subprocess
import sys
import sysconfig
import time

import psutil

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures.importing import mirrors

MIB = 1 << 20
RATE = 50e6
STORES = ["fast", "cheap"]
TARGET = 2
CAP_MIB = 2048
#: What a refused archive may add to the worker's memory.
MEMORY_ALLOWANCE_MIB = 48
_PIECE_MIB = 64
_FILLED = 0.6


def piece_of_disk():
    """Return programs, libraries and text as on a disk, and free space."""
    data, size = bytearray(), int(_PIECE_MIB * MIB * _FILLED)
    files = sorted(pathlib.Path(sysconfig.get_path("purelib")).rglob("*"))
    # Spread over all packages, so that no large one decides the result.
    files.sort(key=lambda path: hashlib.md5(path.name.encode()).digest())
    for path in filter(pathlib.Path.is_file, files):
        data += path.read_bytes()[: 4 * MIB]
        data += bytes(-len(data) % 4096)
        if len(data) >= size:
            break
    return bytes(data[:size]).ljust(_PIECE_MIB * MIB, b"\0")


class Bench:
    def __init__(self, cloud, mirror, packed):
        self.cloud = cloud
        self.stock = cloud.add_node(plugin=False)
        self.url = mirror.publish(mirrors.Answer(packed, rate=RATE))
        self.digest = hashlib.sha256(packed).hexdigest()
        self.hashes = set()

    def run_import(self, caller, image_id, method, meanwhile=lambda: None):
        body = {"method": method, "stores": STORES}
        caller.ok("POST", f"/v2/images/{image_id}/import", json=body)
        while self.cloud.sql(
            "SELECT 1 FROM image_properties WHERE image_id = :id"
            " AND name = 'os_glance_import_task' AND NOT deleted",
            id=image_id,
        ):
            meanwhile()
            time.sleep(0.05)

    @contextlib.contextmanager
    def image(self, caller):
        image_id = caller.create_image()["id"]
        yield image_id
        image = caller.image(image_id)
        self.hashes.add(image["os_hash_value"])
        if image.get("stores") != ",".join(STORES) or len(self.hashes) > 1:
            sys.exit(f"The import went wrong: {image}")
        caller.ok("DELETE", f"/v2/images/{image_id}")

    def by_hand(self):
        """Return the seconds of each step."""
        caller, moments = self.stock.api("alice"), []
        packed, raw = (self.cloud.folder / n for n in ("disk.xz", "disk"))
        with self.image(caller) as image_id:
            stage = f"{caller.url}/v2/images/{image_id}/stage"
            curl = ["curl", "-sSf", "--noproxy", "*"]
            moments.append(time.monotonic())
            for command, given in [
                ([*curl, "-o", packed, self.url], ""),
                (["sha256sum", "-c", "--quiet"], f"{self.digest}  {packed}"),
                (["xz", "-d", "-T0", packed], ""),
                (
                    [*curl, "-H", "@-", "-T", raw, stage],
                    f"X-Auth-Token: {caller.user.token}\n"
                    "Content-Type: application/octet-stream",
                ),
            ]:
                subprocess.run(command, input=given, text=True, check=True)
                moments.append(time.monotonic())
            self.run_import(caller, image_id, {"name": "glance-direct"})
            moments.append(time.monotonic())
        raw.unlink()
        return [b - a for a, b in zip(moments, moments[1:], strict=False)]

    def plugin(self):
        caller = self.cloud.node.api("alice")
        method = {
            "name": "web-download",
            "uri": self.url,
            "checksum": f"sha256:{self.digest}",
            "decompress": True,
        }
        with self.image(caller) as image_id:
            began = time.monotonic()
            self.run_import(caller, image_id, method)
            return time.monotonic() - began

    def bomb(self, url):
        """Return the seconds to the refusal, and the MiB that it took."""
        caller = self.cloud.node.api("alice")
        worker = psutil.Process(self.cloud.node.worker_pids()[0])
        image_id = caller.create_image()["id"]
        sizes, began = [worker.memory_info().rss], time.monotonic()
        self.run_import(
            caller,
            image_id,
            {"name": "web-download", "uri": url, "decompress": True},
            lambda: sizes.append(worker.memory_info().rss),
        )
        seconds = time.monotonic() - began
        if caller.image(image_id)["status"] != "queued":
            sys.exit("The archive was not refused.")
        return seconds, (max(sizes) - sizes[0]) / MIB


def speed(bench, rounds):
    """Print each round's seconds, and yield its ratio."""
    print(
        "| Download | Check | Unpack | Stage | Import | By hand | Plugin "
        f"| By hand / plugin (at least {TARGET}) |\n|{'--:|' * 8}"
    )
    for _ in range(rounds):
        steps, ours = bench.by_hand(), bench.plugin()
        cells = (*steps, sum(steps), ours, sum(steps) / ours)
        print(f"| {' | '.join(f'{c:.2f}' for c in cells)} |", flush=True)
        yield cells[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mib", type=int, default=1024)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--file", type=pathlib.Path, help="a raw image, packed with xz"
    )
    args = parser.parse_args()
    if args.file:
        packed = args.file.read_bytes()
    else:
        packed = lzma.compress(piece_of_disk()) * (args.mib // _PIECE_MIB)
    filtering = {"allowed_hosts": "[127.0.0.1]", "allowed_ports": "[]"}
    with (
        mirrors.Mirror() as mirror,
        clouds.Cloud(
            engine=None, import_conf={"import_filtering_opts": filtering}
        ) as cloud,
    ):
        bench = Bench(cloud, mirror, packed)
        print(f"The file has {len(packed) / 1e6:.0f} MB.\n")
        ratios = list(speed(bench, args.rounds))
        cloud.node.restart(conf={"DEFAULT": {"image_size_cap": CAP_MIB * MIB}})
        bomb = lzma.compress(bytes(64 * MIB)) * 1024
        refused_in, grown = bench.bomb(mirror.publish(bomb))
    print(
        f"\n64 GiB of zeros in {len(bomb) / 1e6:.0f} MB are refused at a cap "
        f"of {CAP_MIB} MiB after {refused_in:.1f} s, and add {grown:.0f} MiB "
        "to the worker."
    )
    if statistics.median(ratios) < TARGET:
        sys.exit("Missed: speed.")
    if grown > MEMORY_ALLOWANCE_MIB:
        sys.exit("Missed: memory.")


if __name__ == "__main__":
    main()
