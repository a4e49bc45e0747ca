"""Fill an empty Glance database with a made-up public cloud's images.

    python benchmarks/seed.py mysql+pymysql://user:pw@host/glance 100000
    python benchmarks/seed.py mysql+pymysql://user:pw@host 100000 1000000

The first form needs the tables (glance-manage db sync). The second names a
MariaDB server, and makes a database there for each count, which benchmarks
reuse through their option --server. Above 100,000 images such a database
grows by other projects' images only, so a member sees the same at any size.

The same count and seed give the same catalog. Each image has 12 properties
and up to 3 tags; 2% are public, 1% community, 37% private and 60% shared, a
sixth of those with members. A project owns about 200 images.
"""

import argparse
from collections.abc import Iterator, Sequence
import contextlib
import datetime
import hashlib
import itertools
import pathlib
import random
import secrets
import sys
import tempfile
import time
from typing import Any
import uuid

import sqlalchemy as sa

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import databases
from glance_catalog.tests.fixtures import services

#: A kept database above this size is made of copies of the one of this size.
BASE_COUNT = 100_000
IMAGES_PER_PROJECT = 200
STORES = ("fast", "cheap", "reliable")
FIRST_DAY = datetime.datetime(2021, 1, 1)

_SECONDS = 5 * 365 * 86400
_BATCH = 500
_DISTRIBUTIONS = (
    ("ubuntu", "Ubuntu", ("20.04", "22.04", "24.04")),
    ("ubuntu", "Ubuntu-Minimal", ("22.04", "24.04")),
    ("debian", "Debian", ("11", "12", "13")),
    ("centos", "CentOS-Stream", ("9", "10")),
    ("rocky", "Rocky", ("8.10", "9.4", "9.5")),
    ("rhel", "RHEL", ("8.10", "9.4")),
    ("fedora", "Fedora", ("40", "41", "42")),
    ("opensuse", "openSUSE-Leap", ("15.5", "15.6")),
    ("freebsd", "FreeBSD", ("13.4", "14.2")),
    ("windows", "Windows-Server", ("2019", "2022", "2025")),
)
_PURPOSES = (
    *("base", "web", "database", "kubernetes", "gpu", "builder", "bastion"),
    *("jenkins", "postgres", "nginx", "docker", "cache", "monitoring", "vpn"),
)
_TAGS = (
    *("production", "staging", "testing", "lts", "hardened", "nightly"),
    *("golden", "deprecated", "cloud-init", "backup", "approved", "gpu"),
)
_NAMES = (
    "{label} {version} {purpose} {day:%Y-%m-%d}",
    "{distro}-{version}-{purpose}-{build}",
    "{purpose}_{version}_{day:%Y%m%d}_{arch}",
    "{label}-{version}-{arch}-{purpose}",
    "snapshot-{purpose}-{build}",
)
_STAMP = "created_at, updated_at, deleted"
_COLUMNS = {
    "images": "id, name, status, visibility, owner, disk_format,"
    " container_format, size, virtual_size, min_disk, min_ram, checksum,"
    f" os_hash_algo, os_hash_value, protected, os_hidden, {_STAMP}",
    "image_properties": f"image_id, name, value, {_STAMP}",
    "image_tags": f"image_id, value, {_STAMP}",
    "image_members": f"image_id, member, status, can_share, {_STAMP}",
    "image_locations": f"image_id, value, meta_data, status, {_STAMP}",
}
#: What differs in copy number n of a row, from 1. Others cannot see a copy.
_NEW_ID = "INSERT({}, 15, 3, HEX(0xF00 + n))"
_COPIED = {
    "id": _NEW_ID.format("id"),
    "image_id": _NEW_ID.format("image_id"),
    "owner": "MD5(CONCAT(owner, n))",
    "member": "MD5(CONCAT(member, n))",
    "visibility": "IF(visibility = 'public', 'private', visibility)",
    "checksum": "MD5(CONCAT(checksum, n))",
    "os_hash_value": "SHA2(CONCAT(os_hash_value, n), 512)",
    "created_at": "created_at - INTERVAL n MINUTE",
}
_MOST_COPIES = 256


def project_id(number: int) -> str:
    """Return the id of a made-up project, counting from 0."""
    return uuid.uuid5(uuid.NAMESPACE_OID, f"project {number}").hex


def _rows(
    rng: random.Random, image_id: str, projects: Sequence[str], fraction: str
) -> Iterator[tuple[str, str]]:
    """Yield (table, SQL row) for one image.

    Rows are written as text because binding millions of parameters takes
    longer than storing them. No value here needs escaping.
    """
    distro, label, versions = rng.choice(_DISTRIBUTIONS)
    version, purpose = rng.choice(versions), rng.choice(_PURPOSES)
    arm = rng.random() < 0.15
    day = FIRST_DAY + datetime.timedelta(seconds=rng.randrange(_SECONDS))
    changed = day + datetime.timedelta(seconds=rng.randrange(30 * 86400))
    stamp = f"'{day}{fraction}','{changed}{fraction}',false"
    build = rng.randrange(100_000)
    name = rng.choice(_NAMES).format(
        label=label,
        distro=distro,
        version=version,
        purpose=purpose,
        day=day,
        build=build,
        arch="arm64" if arm else "amd64",
    )
    (visibility,) = rng.choices(
        ("public", "community", "private", "shared"), (2, 1, 37, 60)
    )
    status = "active" if rng.random() < 0.99 else "deactivated"
    disk = rng.choice(("qcow2", "qcow2", "qcow2", "raw", "vmdk", "iso"))
    size = rng.randrange(2**26, 2**35)
    digest = hashlib.sha512(image_id.encode()).hexdigest()
    yield (
        "images",
        f"('{image_id}','{name}','{status}','{visibility}',"
        f"'{rng.choice(projects)}','{disk}','bare',{size},{size * 3},"
        f"{rng.choice((0, 10, 20, 40))},{rng.choice((0, 512, 1024, 4096))},"
        f"'{digest[-32:]}','sha512','{digest}',{rng.random() < 0.05},"
        f"{rng.random() < 0.01},{stamp})",
    )
    for key, value in (
        ("architecture", "aarch64" if arm else "x86_64"),
        ("build_id", f"build-{build}"),
        ("description", f"{label} {version} image for {purpose} servers"),
        ("hw_disk_bus", rng.choice(("virtio", "scsi"))),
        ("hw_firmware_type", rng.choice(("bios", "uefi"))),
        ("hw_qemu_guest_agent", rng.choice(("yes", "no"))),
        ("hw_vif_model", "virtio"),
        ("image_type", "snapshot" if name.startswith("snap") else "image"),
        ("os_admin_user", distro),
        ("os_distro", distro),
        ("os_type", "windows" if distro == "windows" else "linux"),
        ("os_version", version),
    ):
        yield "image_properties", f"('{image_id}','{key}','{value}',{stamp})"
    for tag in rng.sample(_TAGS, rng.randrange(4)):
        yield "image_tags", f"('{image_id}','{tag}',{stamp})"
    for store in rng.sample(STORES, 1 if rng.random() < 0.8 else 2):
        yield (
            "image_locations",
            f"('{image_id}','file:///var/lib/glance/{store}/{image_id}',"
            f"""'{{"store": "{store}"}}','active',{stamp})""",
        )
    if visibility == "shared" and rng.random() < 1 / 6:
        for member in rng.sample(projects, rng.randrange(1, 3)):
            (answer,) = rng.choices(
                ("accepted", "pending", "rejected"), (8, 1, 1)
            )
            yield (
                "image_members",
                f"('{image_id}','{member}','{answer}',false,{stamp})",
            )


def seed(
    url: str, count: int, projects: Sequence[str] = (), random_seed: int = 0
) -> None:
    """Add images. ``projects`` stand in for the first made-up projects."""
    for project in projects:
        if not project.replace("-", "").isalnum():
            raise ValueError(f"{project!r} is not a project id")
    total = max(count // IMAGES_PER_PROJECT, len(projects), 2)
    owners = [*projects, *map(project_id, range(len(projects), total))]
    rng = random.Random(random_seed)
    # In key order, so that the indexes grow at one end.
    numbers = iter(sorted(rng.getrandbits(128) for _ in range(count)))
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    mysql = engine.dialect.name in ("mysql", "mariadb")
    # SQLite compares times as text, in the form that SQLAlchemy writes.
    fraction = ".000000" if engine.dialect.name == "sqlite" else ""
    with engine.connect() as conn:
        if conn.exec_driver_sql("SELECT 1 FROM images LIMIT 1").first():
            raise ValueError("the database already has images")
        if mysql:
            conn.exec_driver_sql("SET foreign_key_checks = 0")
        while batch := list(itertools.islice(numbers, _BATCH)):
            rows: dict[str, list[str]] = {table: [] for table in _COLUMNS}
            for number in batch:
                image_id = str(uuid.UUID(int=number, version=4))
                for table, row in _rows(rng, image_id, owners, fraction):
                    rows[table].append(row)
            for table, values in rows.items():
                if values:
                    conn.exec_driver_sql(
                        f"INSERT INTO {table} ({_COLUMNS[table]})"
                        f" VALUES {','.join(values)}"
                    )
            conn.commit()
        tables = f" TABLE {', '.join(_COLUMNS)}" if mysql else ""
        conn.exec_driver_sql(f"ANALYZE{tables}")
        conn.commit()


def _multiply(source: databases.MariaDB, url: str, copies: int) -> None:
    """Fill an empty database with copies of a catalog, inside the server."""
    numbers = " UNION ".join(f"SELECT {n} AS n" for n in range(copies))
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as conn:
        # MariaDB then loads an empty table by sorting, and not row by row.
        conn.exec_driver_sql("SET foreign_key_checks = 0, unique_checks = 0")
        for table, columns in _COLUMNS.items():
            values = ", ".join(
                f"IF(n, {_COPIED[name]}, {name})" if name in _COPIED else name
                for name in columns.split(", ")
            )
            conn.exec_driver_sql(
                f"INSERT INTO {table} ({columns}) SELECT STRAIGHT_JOIN"
                f" {values} FROM {source.name}.{table}, ({numbers}) numbers"
            )
            conn.commit()
        conn.exec_driver_sql(f"ANALYZE TABLE {', '.join(_COLUMNS)}")


def kept(server: str, count: int, twin: str = "") -> databases.MariaDB:
    """Return a seeded database on a server, and make it if it is missing.

    ``twin`` names a further database with the same images.
    """
    copies, rest = divmod(count, BASE_COUNT)
    if count > BASE_COUNT and (rest or copies > _MOST_COPIES):
        raise ValueError(
            f"a count above {BASE_COUNT} must be a multiple of it, and at "
            f"most {BASE_COUNT * _MOST_COPIES}"
        )
    name = f"seed_{count}_{twin}".rstrip("_")
    database = databases.MariaDB(server, name)
    if database.sql("SHOW TABLES LIKE 'seed_project'"):
        return database
    # What is there was cut short.
    database.drop()
    database = databases.MariaDB(server, name)
    with tempfile.TemporaryDirectory() as folder:
        databases.sync_once(database, pathlib.Path(folder), sys.executable)
    project = project_id(0)
    if twin or count > BASE_COUNT:
        source = kept(server, min(count, BASE_COUNT))
        ((project,),) = source.sql("SELECT id FROM seed_project")
        _multiply(source, database.url, max(copies, 1))
    else:
        seed(database.url, count)
    database.sql(
        "CREATE TABLE seed_project AS SELECT CAST(:id AS CHAR(255)) AS id",
        id=project,
    )
    return database


def _hand_over(database: databases.MariaDB, project: str) -> None:
    """Give the first project's images to a project of today's Keystone."""
    with database.engine.begin() as conn:
        old = conn.scalar(sa.text("SELECT id FROM seed_project FOR UPDATE"))
        for table, column in (
            ("images", "owner"),
            ("image_members", "member"),
            ("seed_project", "id"),
        ):
            if old != project:
                change = f"UPDATE {table} SET {column} = :new"
                conn.execute(
                    sa.text(f"{change} WHERE {column} = :old"),
                    {"new": project, "old": old},
                )


@contextlib.contextmanager
def cloud(
    server: str, count: int, twin: str = "", **options: Any
) -> Iterator[clouds.Cloud]:
    """Run a Cloud on a kept database, in which alice owns some images.

    The plugin's tables are new each time. Glance's keep what is written.
    """
    database = kept(server, count, twin)
    _hand_over(database, services.user("alice").project_id)
    own = databases.MariaDB(server, f"catalog_{secrets.token_hex(6)}")
    conf = {
        **options.pop("conf", {}),
        "database": {"connection": database.url},
        "catalog_database": {"connection": own.url},
    }
    try:
        with clouds.Cloud(conf=conf, **options) as running:
            running.database = database
            yield running
    finally:
        own.drop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "url", help="SQLAlchemy URL of Glance's database, or of a server"
    )
    parser.add_argument("count", type=int, nargs="+", help="number of images")
    parser.add_argument(
        "--project",
        action="append",
        default=[],
        help="id of a real project that is to own images; may be repeated",
    )
    parser.add_argument("--seed", type=int, default=0, help="random seed")
    args = parser.parse_args()
    is_server = not sa.make_url(args.url).database
    if is_server and (args.project or args.seed):
        parser.error("--project and --seed need the URL of a database")
    for count in args.count:
        started = time.monotonic()
        try:
            if is_server:
                kept(args.url.rstrip("/"), count)
            else:
                seed(args.url, count, args.project, args.seed)
        except ValueError as error:
            parser.error(str(error))
        seconds = time.monotonic() - started
        print(f"{count} images in {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
