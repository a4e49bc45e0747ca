"""Folders in place of Ceph, Swift and Cinder, beneath Glance's own drivers.

A write crosses the gate of its store's name part of the way through, or for
Cinder as the volume is detached. The gates "creating" and "sealing" are
Cinder's too: before the write, and after it.
"""

import contextlib
import importlib
import pathlib
import sys
import types
from unittest import mock
import uuid

from oslo_config import cfg

from glance_catalog.tests.functional.importing import gates

_SWIFT = {
    "swift_store_container": "glance",
    "swift_store_create_container_on_put": True,
    "swift_store_large_object_size": 1,
    "swift_store_large_object_chunk_size": 1,
}
# Only the last part of these addresses is used, as the name of a folder.
_ACCOUNT = {
    **_SWIFT,
    "swift_store_auth_address": "http://127.0.0.1/v3",
    "swift_store_user": "service:glance",
    "swift_store_key": "key",
}
STORES = {
    "ceph": ("rbd", {"rbd_store_pool": "ceph", "rbd_store_chunk_size": 1}),
    "volumes": ("cinder", {}),
    **{
        region: (
            "swift",
            {**_ACCOUNT, "swift_store_endpoint": f"http://127.0.0.1/{region}"},
        )
        for region in ("east", "west")
    },
    "tenants": (
        "swift",
        {
            **_SWIFT,
            "swift_store_endpoint": "http://127.0.0.1/tenants",
            "swift_store_multi_tenant": True,
            "swift_store_use_trusts": False,
            "swift_buffer_on_upload": True,
            "swift_upload_buffer_dir": ".",
        },
    ),
}


def _folder(name):
    folder = pathlib.Path(cfg.CONF.fast.filesystem_store_datadir).parent / name
    folder.mkdir(exist_ok=True)
    return folder


class _SwiftError(Exception):
    def __init__(self, http_status):
        self.http_status = http_status


class _Swift:
    def __init__(self, authurl=None, *args, preauthurl, **options):
        self._store = preauthurl.rpartition("/")[2]
        self._known = authurl or options["preauthtoken"]

    def _path(self, *parts, present=True):
        path = _folder(self._store).joinpath(*parts)
        if not self._known:
            raise _SwiftError(401)
        if present and not path.exists():
            raise _SwiftError(404)
        return path

    def head_container(self, container):
        self._path(container)

    def put_container(self, container):
        self._path(container, present=False).mkdir(exist_ok=True)

    def post_container(self, container, headers):
        gates.path("readers", container[-36:]).write_text(
            headers["X-Container-Read"]
        )

    def get_container(self, container, prefix, full_listing=False):
        found = self._path(container).glob(f"{prefix}*")
        return {}, [{"name": path.name} for path in found]

    def delete_container(self, container):
        self._path(container).rmdir()

    def head_object(self, container, name):
        self._path(container, name)
        return {"x-object-manifest": f"{container}/{name}-"}

    def get_object(self, container, name, **options):
        paths = sorted(self._path(container).glob(f"{name}*"))
        data = b"".join(path.read_bytes() for path in paths)
        return {"content-length": len(data)}, iter([data])

    def put_object(self, container, name, contents, **options):
        if name.endswith("-00002"):
            gates.cross(self._store, name[:36])
        data = contents.read(1 << 30) if contents else b""
        (self._path(container) / name).write_bytes(data)

    def delete_object(self, container, name):
        self._path(container, name).unlink()


class _RbdImage(contextlib.AbstractContextManager):
    def __init__(self, pool, name, **options):
        self._name = name
        self._file = (pool / name).open("r+b", buffering=0)

    def __exit__(self, *exc_info):
        self._file.close()

    def stat(self):
        return {"size": self._file.seek(0, 2)}

    def write(self, data, offset):
        self._file.write(data)
        gates.cross("ceph", self._name)

    def __getattr__(self, name):
        return lambda snapshot: None


def _rbd():
    pool = types.SimpleNamespace(
        create=lambda at, name, *args, **kw: (at / name).touch(exist_ok=False),
        remove=lambda at, name: (at / name).unlink(),
    )
    unseen = "ImageBusy", "ImageHasSnapshots", "IncompleteWriteError"
    return types.SimpleNamespace(
        Image=_RbdImage,
        RBD=lambda: pool,
        ImageExists=FileExistsError,
        ImageNotFound=FileNotFoundError,
        **dict.fromkeys((*unseen, "NoSpace"), ()),
    )


def _rados():
    cluster = mock.Mock()
    cluster.get_fsid.return_value = "fsid"
    cluster.conf_get.return_value = "1"
    cluster.open_ioctx = lambda pool: contextlib.nullcontext(_folder(pool))
    return types.SimpleNamespace(Rados=lambda **options: cluster)


class _Volumes:
    def __init__(self):
        self.images = {}

    def create(self, size, metadata, **options):
        volume_id = str(uuid.uuid4())
        self.images[volume_id] = metadata["glance_image_id"]
        (_folder("volumes") / volume_id).touch()
        return mock.Mock(id=volume_id)

    def get(self, volume_id):
        (_folder("volumes") / volume_id).stat()
        image_id = self.images.get(volume_id)
        failed = gates.path("creating", image_id).exists()
        return mock.Mock(
            id=volume_id,
            status="error" if failed else "available",
            size=1,
            metadata={},
            delete=lambda: self.delete(volume_id),
            update_readonly_flag=lambda *_: gates.cross("sealing", image_id),
        )

    def delete(self, volume_id):
        (_folder("volumes") / volume_id).unlink()


@contextlib.contextmanager
def _attach(store, client, volume, mode):
    path = _folder("volumes") / volume.id
    with path.open(mode) as file:
        yield file
    gates.cross("volumes", client.volumes.images.get(volume.id))


def install():
    """Must precede the import of the drivers."""
    absent = "cinderclient", "cinderclient.apiclient", "cinderclient.v3"
    for name in (*absent, "os_brick", "os_brick.initiator", "oslo_privsep"):
        sys.modules[name] = mock.Mock()
    errors = sys.modules["cinderclient"].exceptions
    errors.NotFound = FileNotFoundError
    errors.ClientException = errors.OverLimit = ConnectionError
    sys.modules.update(
        rados=_rados(),
        rbd=_rbd(),
        swiftclient=types.SimpleNamespace(
            Connection=_Swift, ClientException=_SwiftError
        ),
    )
    cinder = importlib.import_module("glance_store._drivers.cinder.store")
    client = types.SimpleNamespace(volumes=_Volumes())
    cinder.Store.get_cinderclient = lambda *args, **options: client
    cinder.Store._open_cinder_volume = _attach
    swift = importlib.import_module("glance_store._drivers.swift.store")
    swift.SingleTenantStore.init_client = lambda *args, **kw: mock.Mock()
