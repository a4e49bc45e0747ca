"""Show each feature through the openstack program, with real answers."""

import shlex
import subprocess
import sys

from glance_catalog.demo import cloud
from glance_catalog.demo import process
from glance_catalog.demo import samples
from glance_catalog.demo import wsgi_servers

_NEW_IMAGE = "web-frontend-43"
_STOPS = (
    (
        "Listing: 'in:' works on any field or property, on the server.",
        "image find os_distro=in:debian,rocky architecture=aarch64",
    ),
    (
        "Import: one pass over the data writes it to two stores.",
        f"image store import {_NEW_IMAGE} --store fast,reliable --wait "
        "-c Store -c State -c Bytes",
    ),
    (
        "Search: the image just imported is found with the others.",
        "image search web frontend",
    ),
    (
        "Facets count only the images that this project may see.",
        "image facet list --field os_distro",
    ),
)


def show(demo: cloud.DemoCloud) -> None:
    url, user = demo.glance.url, demo.users["demo"]
    samples.stage(url, user, _NEW_IMAGE, 16 << 20)
    program = wsgi_servers.program(sys.executable, "openstack")
    for caption, command in _STOPS:
        # The index follows within a moment; this waits for that moment.
        samples.call(url, user, "POST", "/v2/search", json={"fresh": True})
        print(f"\n# {caption}\n$ openstack {command}", flush=True)
        status = subprocess.call(
            [program, *shlex.split(command)],
            env=process.environment(demo.variables()),
            stdin=subprocess.DEVNULL,
        )
        if status:
            raise process.StartError(
                f"'openstack {command}' exited with status {status}."
            )
