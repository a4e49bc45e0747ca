"""Random catalogs, written straight into Glance's tables."""

import datetime
import json
import os
import random
import uuid

from glance.common import crypt
import sqlalchemy as sa

KEY = "0123456789abcdef"
EPOCH = datetime.datetime(2026, 1, 1)
VISIBILITIES = ("public", "community", "private", "shared")
MEMBER_STATUSES = ("accepted", "pending", "rejected")
STORES = ("fast", "cheap", "reliable")
TAGS = ("a", "b", "c", "A", "x,y", "é")
NAMES = (
    *("ubuntu", "Ubuntu", "ubuntu-22.04", "debian", "Debian 12", "", "café"),
    *("CAFÉ", "cafe", "a,b", "100%", "a_b", "a*b", "a!b", "[x]", "None"),
)
#: Names that stock Glance cannot be asked for in every way.
AWKWARD_NAMES = ('say "hi"', "back\\slash", "12:30", "in:x", "two\nlines")
PROPERTIES = {
    "os_distro": ("ubuntu", "Ubuntu", "debian", "member", ""),
    "OS_DISTRO": ("shouted",),
    "grade": ("secret", "Secret", "open", None),
    "kernel_id": (None,),
    "x_billing": ("1", "2"),
    "x_admin": ("1", "2"),
    "x_nobody": ("1",),
    "x_service": ("1",),
    "uncovered": ("1",),
    "os_glance_stage_host": ("node",),
    "os_glance_failed_import": ("", "fast"),
}
COLUMNS = {
    "name": (None, *NAMES, *AWKWARD_NAMES),
    "status": ("active", "active", "queued", "deactivated", "saving"),
    "disk_format": (None, "raw", "qcow2", "iso"),
    "container_format": (None, "bare", "ovf"),
    "size": (None, 0, 1, 512, 2**40),
    "virtual_size": (None, 0, 2**41),
    "min_disk": (0, 1, 20),
    "min_ram": (0, 512),
    "checksum": (None, "aa" * 16, "bb" * 16),
    "os_hash_algo": (None, "sha512"),
    "os_hash_value": (None, "cc" * 64, "dd" * 64),
    "protected": (False, False, True),
    "os_hidden": (False, False, False, False, True),
}
_CHILDREN = ("properties", "tags", "members", "locations")


def generator(*salt):
    """Return a seeded generator; GLANCE_CATALOG_SEED gives other runs."""
    seed = os.environ.get("GLANCE_CATALOG_SEED", "0")
    return random.Random(repr((seed, *salt)))


def some(rng, choices, most):
    return rng.sample(list(choices), rng.randint(0, min(most, len(choices))))


def _location(rng, image_id, store):
    url = f"file:///{store}/{image_id}"
    metadata = {"store": store, "size": 2**70} if store else {}
    return {
        "value": crypt.urlsafe_encrypt(KEY, url, 64),
        "meta_data": json.dumps(metadata),
        "status": rng.choice(("active", "active", "active", "pending_delete")),
    }


def make_image(rng, projects, hours):
    """Return a row of `images`, with lists of its rows in other tables."""
    image = {name: rng.choice(values) for name, values in COLUMNS.items()}
    image_id = str(uuid.UUID(int=rng.getrandbits(128), version=4))
    created, updated = (
        EPOCH + datetime.timedelta(hours=rng.randrange(hours)) for _ in "cu"
    )
    image |= {
        "id": image_id,
        "owner": rng.choice([*projects, *projects, None]),
        "visibility": rng.choice((*VISIBILITIES, "shared")),
        "created_at": created,
        "updated_at": updated,
        "deleted": rng.random() < 0.08,
        "properties": [
            {"name": name, "value": rng.choice(PROPERTIES[name])}
            # MariaDB takes two spellings of a name for a duplicate.
            for name in {
                n.lower(): n for n in some(rng, PROPERTIES, 6)
            }.values()
        ],
        "tags": [
            {"value": tag} for tag in some(rng, TAGS, 3) * rng.randint(1, 2)
        ],
        "members": [
            {
                "member": who,
                "status": rng.choice(MEMBER_STATUSES),
                "can_share": False,
            }
            for who in some(rng, projects, 2)
        ],
        "locations": [
            _location(rng, image_id, store)
            for store in some(rng, (*STORES, None), 2)
        ],
    }
    if rng.random() < 0.04:
        image["status"] = "killed"
    for kind in _CHILDREN:
        for row in image[kind]:
            row |= {
                "image_id": image_id,
                "created_at": created,
                "deleted": rng.random() < 0.15,
            }
    return image


def replace(database, images):
    """Make these the only images in a database."""
    rows = {
        "images": [
            {name: image[name] for name in image.keys() - _CHILDREN}
            for image in images
        ]
    }
    for kind in _CHILDREN:
        rows[f"image_{kind}"] = [r for image in images for r in image[kind]]
    with database.engine.begin() as conn:
        for name in reversed(rows):
            conn.execute(sa.table(name).delete())
        for name, found in rows.items():
            columns = [
                sa.column(key, sa.DateTime if key.endswith("_at") else None)
                for key in found[0]
            ]
            conn.execute(sa.table(name, *columns).insert(), found)
