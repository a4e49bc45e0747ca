"""Images with dated builds and real sizes, as a public cloud has them.

Glance's API cannot date an image back, so these are written to the demo's
SQLite file. Their data are sparse files, which take no room on the disk.
"""

from collections.abc import Iterator, Mapping
import contextlib
import datetime
import json
import pathlib
import random
import sqlite3
import struct
from typing import Any
import uuid

from glance_catalog.demo import identity

_MIB = 1 << 20
# (name, os_distro, os_version, format, MiB, builds, days since the last)
_SYSTEMS = (
    ("Ubuntu 24.04 LTS", "ubuntu", "24.04", "qcow2", 590, 6, 9),
    ("Ubuntu 24.04 Minimal", "ubuntu", "24.04", "qcow2", 240, 4, 3),
    ("Ubuntu 22.04 LTS", "ubuntu", "22.04", "qcow2", 650, 6, 16),
    ("Ubuntu 22.04 Minimal", "ubuntu", "22.04", "qcow2", 290, 3, 22),
    ("Ubuntu 24.04 NVIDIA GPU", "ubuntu", "24.04", "qcow2", 3900, 2, 41),
    ("Debian 13 Trixie", "debian", "13", "qcow2", 330, 3, 5),
    ("Debian 12 Bookworm", "debian", "12", "qcow2", 430, 5, 26),
    ("Rocky Linux 9", "rocky", "9", "qcow2", 610, 4, 34),
    ("Rocky Linux 8", "rocky", "8", "qcow2", 1900, 2, 420),
    ("AlmaLinux 10", "almalinux", "10", "qcow2", 440, 2, 12),
    ("AlmaLinux 9", "almalinux", "9", "qcow2", 480, 4, 12),
    ("openSUSE Leap 15.6", "opensuse", "15.6", "qcow2", 690, 2, 200),
    ("Alpine Linux 3.22", "alpine", "3.22", "qcow2", 110, 3, 48),
    ("FreeBSD 14.3", "freebsd", "14.3", "raw", 6100, 1, 150),
    ("Windows Server 2025", "windows", "2025", "qcow2", 7300, 3, 18),
    ("Windows Server 2022", "windows", "2022", "qcow2", 5600, 3, 18),
)
_ALSO_FOR_ARM = ("Ubuntu 24.04 Minimal", "AlmaLinux 9", "Alpine Linux 3.22")
_DAYS_BETWEEN_BUILDS = 63
# By age: old builds are left only in the cheap store.
_STORES = (("fast", "reliable"), ("fast", "cheap"), ("cheap",))


def load(
    database: pathlib.Path, stores: pathlib.Path, owner: identity.User
) -> int:
    """Add the images before Glance is indexed, and return their number."""
    builds = list(_builds())
    with contextlib.closing(sqlite3.connect(database)) as sql, sql:
        for image, properties, tags, held_in in builds:
            key = {"image_id": image["id"], "created_at": image["created_at"]}
            _insert(sql, "images", {**image, "owner": owner.project_id})
            for name, value in properties.items():
                row = {**key, "name": name, "value": value}
                _insert(sql, "image_properties", row)
            for tag in tags:
                _insert(sql, "image_tags", {**key, "value": tag})
            for store in held_in:
                path = stores / store / image["id"]
                _write_empty_disk(path, image)
                location = {
                    "value": f"file://{path}",
                    "meta_data": json.dumps({"store": store}),
                    "status": "active",
                }
                _insert(sql, "image_locations", {**key, **location})
    return len(builds)


_Build = tuple[dict[str, Any], dict[str, str], list[str], tuple[str, ...]]


def _builds() -> Iterator[_Build]:
    """Yield each image's row, properties, tags and stores."""
    now = datetime.datetime.now(datetime.timezone.utc)
    jitter = random.Random(0)
    for title, distro, version, disk, mebibytes, count, days in _SYSTEMS:
        arm = ("aarch64",) if title in _ALSO_FOR_ARM else ()
        windows = distro == "windows"
        for architecture in ("x86_64", *arm):
            suffix = " ARM" if architecture == "aarch64" else ""
            for older in range(count):
                age = datetime.timedelta(days + older * _DAYS_BETWEEN_BUILDS)
                size = int(mebibytes * jitter.uniform(0.95, 1.05)) * _MIB
                image = {
                    "id": str(uuid.uuid4()),
                    "name": f"{title}{suffix} ({now - age:%Y%m%d})",
                    "created_at": f"{now - age:%Y-%m-%d %H:%M:%S}.000000",
                    "status": "deactivated" if older > 4 else "active",
                    "visibility": "public",
                    "disk_format": disk,
                    "container_format": "bare",
                    "size": size,
                    "virtual_size": size if disk == "raw" else size * 4,
                    "min_disk": 40 if windows else 10,
                    "min_ram": 2048 if windows else 512,
                    "protected": False,
                    "os_hidden": False,
                }
                properties = {
                    "os_distro": distro,
                    "os_version": version,
                    "os_type": "windows" if windows else "linux",
                    "os_admin_user": "Administrator" if windows else distro,
                    "architecture": architecture,
                    "hw_disk_bus": "scsi" if windows else "virtio",
                    "hw_firmware_type": "uefi" if windows or arm else "bios",
                    "description": f"{title} server image for {architecture}",
                }
                tags = ["superseded"] if older else ["current"]
                yield image, properties, tags, _STORES[min(older, 2)]


def _insert(
    sql: sqlite3.Connection, table: str, row: Mapping[str, Any]
) -> None:
    row = {**row, "updated_at": row["created_at"], "deleted": False}
    blanks = ", ".join("?" * len(row))
    sql.execute(
        f"INSERT INTO {table} ({', '.join(row)}) VALUES ({blanks})",
        list(row.values()),
    )


def _write_empty_disk(path: pathlib.Path, image: Mapping[str, Any]) -> None:
    with path.open("wb") as file:
        if image["disk_format"] == "qcow2":
            # Magic, version, backing file and its length, cluster bits, size.
            header = (b"QFI\xfb", 3, 0, 0, 16, image["virtual_size"])
            file.write(struct.pack(">4sIQIIQ", *header))
        file.truncate(image["size"])
