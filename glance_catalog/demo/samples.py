"""A few dozen plausible images, loaded through Glance's API."""

from collections.abc import Iterator, Mapping
import hashlib
from typing import Any

from glance_catalog.demo import identity
from glance_catalog.demo import process

# (title, os_distro, os_version, min_ram, min_disk, tags)
_SYSTEMS = (
    ("Ubuntu 20.04 LTS", "ubuntu", "20.04", 512, 4, "lts legacy"),
    ("Ubuntu 22.04 LTS", "ubuntu", "22.04", 512, 4, "lts"),
    ("Ubuntu 24.04 LTS", "ubuntu", "24.04", 1024, 5, "lts recommended"),
    ("Debian 11 Bullseye", "debian", "11", 256, 2, "legacy"),
    ("Debian 12 Bookworm", "debian", "12", 256, 2, "stable"),
    ("Debian 13 Trixie", "debian", "13", 512, 3, "stable recommended"),
    ("Rocky Linux 9", "rocky", "9", 1024, 10, "stable"),
    ("CentOS Stream 10", "centos", "10", 1024, 10, "rolling"),
    ("Fedora Cloud 42", "fedora", "42", 1024, 5, "rolling"),
    ("CirrOS 0.6.3", "cirros", "0.6.3", 64, 1, "test"),
)
# (owner, name, visibility, os_distro, tags, description)
_BUILDS = (
    ("demo", "web-frontend-41", "private", "ubuntu", "web", "nginx, old"),
    ("demo", "web-frontend-42", "private", "ubuntu", "web prod", "nginx"),
    ("demo", "postgres-17", "private", "debian", "db prod", "PostgreSQL"),
    ("demo", "ci-runner", "shared", "ubuntu", "ci", "Podman and Python"),
    ("demo", "bastion", "private", "debian", "prod hardened", "SSH gateway"),
    ("demo", "k8s-node-1.33", "community", "ubuntu", "k8s", "Kubernetes"),
    ("alt_demo", "gpu-training", "shared", "ubuntu", "gpu ml", "CUDA tools"),
    ("alt_demo", "payroll", "private", "rocky", "prod", "Payroll system"),
    ("alt_demo", "mariadb-11", "private", "debian", "db", "MariaDB, Galera"),
    ("alt_demo", "mail-relay", "private", "rocky", "prod", "Postfix relay"),
    ("alt_demo", "jupyter-lab", "community", "fedora", "ml", "Notebooks"),
)
_OTHER = {"demo": "alt_demo", "alt_demo": "demo"}


def _images() -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each image's owner and fields."""
    for title, distro, version, ram, disk, tags in _SYSTEMS:
        for architecture, suffix in (("x86_64", ""), ("aarch64", " ARM")):
            yield (
                "admin",
                {
                    "name": title + suffix,
                    "visibility": "public",
                    "tags": tags.split(),
                    "min_ram": ram,
                    "min_disk": disk,
                    "os_distro": distro,
                    "os_version": version,
                    "architecture": architecture,
                    "hw_disk_bus": "virtio",
                    "description": f"{title} server image for {architecture}",
                },
            )
    for owner, name, visibility, distro, tags, description in _BUILDS:
        yield (
            owner,
            {
                "name": name,
                "visibility": visibility,
                "tags": tags.split(),
                "os_distro": distro,
                "architecture": "x86_64",
                "description": description,
            },
        )


def call(
    url: str, user: identity.User, method: str, path: str, **body: Any
) -> Any:
    """Call Glance, and return the JSON of an answer that must succeed."""
    headers = {"X-Auth-Token": user.token}
    if "data" in body:
        headers["Content-Type"] = "application/octet-stream"
    with process.http_session() as session:
        response = session.request(
            method,
            url + path,
            headers=headers,
            timeout=process.START_SECONDS,
            **body,
        )
    if not response.ok:
        raise process.StartError(
            f"Glance answered {method} {path} with {response.status_code}: "
            f"{response.text}"
        )
    return response.json() if response.content else None


def _create(
    url: str, user: identity.User, fields: dict[str, Any], to: str, size: int
) -> str:
    body = {"disk_format": "raw", "container_format": "bare", **fields}
    image_id = call(url, user, "POST", "/v2/images", json=body)["id"]
    # Text, which Glance cannot mistake for another disk format.
    filler = hashlib.sha256(image_id.encode()).hexdigest().encode()
    data = filler * (size // len(filler))
    call(url, user, "PUT", f"/v2/images/{image_id}/{to}", data=data)
    return image_id


def load(url: str, users: Mapping[str, identity.User]) -> int:
    """Create the images, which hold filler, and return their number."""
    images = list(_images())
    for position, (owner, fields) in enumerate(images, 1):
        image_id = _create(url, users[owner], fields, "file", position << 12)
        if fields["visibility"] == "shared":
            member = users[_OTHER[owner]]
            path = f"/v2/images/{image_id}/members"
            offer = {"member": member.project_id}
            call(url, users[owner], "POST", path, json=offer)
            path += f"/{member.project_id}"
            call(url, member, "PUT", path, json={"status": "accepted"})
    return len(images)


def stage(url: str, user: identity.User, name: str, size: int) -> str:
    """Return the id of a new image whose data waits to be imported."""
    fields = {"name": name, "os_distro": "ubuntu", "tags": ["web"]}
    return _create(url, user, fields, "stage", size)
