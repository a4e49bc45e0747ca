"""Runs what precedes the stores in Glance's flow: download and plugins."""

from collections.abc import Callable, Iterable, Iterator, Mapping
import contextlib
import dataclasses
import functools
import http.client
import socket
from typing import Any

from glance.async_.flows import _internal_plugins
from glance.async_.flows import api_image_import
from glance.async_.flows import plugins
from glance.common import exception
import glance.db
from oslo_config import cfg
from oslo_utils import units
from taskflow import engines
from taskflow import states
from taskflow import task
from taskflow.patterns import linear_flow

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import admission

USES = (
    "glance.async_.flows._internal_plugins:get_import_plugin",
    "glance.async_.flows.api_image_import:ImportActionWrapper",
    "glance.async_.flows.api_image_import:_ImportMetadata",
    "glance.async_.flows.plugins:get_import_plugins",
    "glance.common.exception:ImagePropertyLimitExceeded",
    "glance.db.sqlalchemy.api:image_tag_set_all",
    "glance.db:get_api",
    "glance.gateway:Gateway.get_image_factory",
    "glance.gateway:Gateway.get_repo",
    "glance_store:get",
)

_STEPS = "glance.async_.flows._internal_plugins"
PATCHES = {
    f"{_STEPS}.web_download:_WebDownload.execute": ("self.store.add",),
    f"{_STEPS}.glance_download:_DownloadGlanceImage.execute": (
        "self.store.add",
    ),
    "glance.async_.flows.api_image_import:ImportActionWrapper.__enter__": (
        "self._image_repo.get",
    ),
    "glance.async_.flows.api_image_import:ImportActionWrapper.__exit__": (
        "self._image_repo.save",
    ),
}

_TASK_TYPE = "api_image_import"
# The status and the reserved properties are the import's own to keep.
_RESERVED = "os_glance"
_COLUMNS = (
    "container_format",
    "disk_format",
    "min_disk",
    "min_ram",
    "name",
    "os_hidden",
    "protected",
    "size",
    "virtual_size",
    "visibility",
)


@dataclasses.dataclass(frozen=True)
class Inputs:
    task_id: str
    image_id: str
    body: Mapping[str, Any]
    stores: list[str]
    context: Any
    # The file that the download fills and that the first plugin is given.
    path: str
    # Takes the data of Glance's download, and a way to cut its source off.
    # None: the file is filled already.
    download: Callable[[Iterable[bytes], Callable[[], None]], int] | None
    commit: Callable[[image_updates.Change], None]
    # Called after each step's revert. The step that failed is the first.
    reverted: Callable[[], None]


def _values(image: Any) -> tuple[dict[str, Any], dict[str, str], set[str]]:
    properties = {
        name: value
        for name, value in dict(image.extra_properties).items()
        if not name.startswith(_RESERVED)
    }
    columns = {name: getattr(image, name) for name in _COLUMNS}
    return columns, properties, set(image.tags)


class _Repository:
    """An image repository that saves only what a plugin has changed."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        gateway = admission.controller().gateway
        self._real = gateway.get_repo(inputs.context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def get(self, image_id: str) -> Any:
        image = self._real.get(image_id)
        image.catalog_as_read = _values(image)
        return image

    def save(self, image: Any, from_state: str | None = None) -> None:
        if image.image_id != self._inputs.image_id:
            self._real.save(image, from_state)
            return
        old_columns, old_properties, old_tags = image.catalog_as_read
        columns, properties, tags = image.catalog_as_read = _values(image)
        quota = cfg.CONF.image_property_quota
        if properties.keys() - old_properties and 0 <= quota < len(properties):
            raise exception.ImagePropertyLimitExceeded(
                attempted=len(properties), maximum=quota
            )
        texts = dict.fromkeys(old_properties) | {
            name: str(value) for name, value in properties.items()
        }
        self._inputs.commit(
            image_updates.Change(
                image_updates.differing(columns, old_columns),
                image_updates.differing(texts, old_properties),
            )
        )
        if tags != old_tags:
            glance.db.get_api().image_tag_set_all(
                self._inputs.context, image.image_id, tags
            )


@contextlib.contextmanager
def _hanging_up(data: Any) -> Iterator[Callable[[], None]]:
    """Yield what ends a wait for an HTTP source: Glance sets no timeout."""
    for wrapped in ("data", "fd"):
        data = getattr(data, wrapped, data)
    if not isinstance(data, http.client.HTTPResponse) or data.isclosed():
        yield lambda: None
        return
    with socket.socket(fileno=socket.dup(data.fileno())) as connection:

        def hang_up() -> None:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

        yield hang_up


class _Staging:
    """Stands in for the staging store, which cannot be watched or stopped."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs

    def add(self, image_id: str, data: Any, size: int) -> tuple[str, int]:
        assert self._inputs.download is not None
        chunks = data
        if hasattr(data, "read"):
            chunks = iter(functools.partial(data.read, 256 * units.Ki), b"")
        try:
            with _hanging_up(data) as hang_up:
                size = self._inputs.download(chunks, hang_up)
            return f"file://{self._inputs.path}", size
        finally:
            if hasattr(data, "close"):
                data.close()


def _download(inputs: Inputs, arguments: dict[str, Any]) -> Any:
    flow = _internal_plugins.get_import_plugin(**arguments)
    steps = [step for step in flow if hasattr(step, "store")]
    if not steps:
        # It would write to the staging store unwatched, and past the limits.
        raise TypeError(f"No step of {flow} has a store to stand in for")
    for step in steps:
        step.store = _Staging(inputs)
    return flow


def prepare(inputs: Inputs) -> str:
    """Return the path of the data to store. A copy needs none of this."""
    gateway = admission.controller().gateway
    repository = _Repository(inputs)
    wrapper = api_image_import.ImportActionWrapper(
        repository, inputs.image_id, inputs.task_id
    )
    arguments = {
        "task_id": inputs.task_id,
        "task_type": _TASK_TYPE,
        "context": inputs.context,
        "task_repo": gateway.get_task_repo(inputs.context),
        "image_repo": repository,
        "image_factory": gateway.get_image_factory(inputs.context),
        "image_id": inputs.image_id,
        "import_req": inputs.body,
        "backend": inputs.stores,
        "action_wrapper": wrapper,
    }
    method = inputs.body["method"]["name"]
    flow = linear_flow.Flow(_TASK_TYPE)
    if method == "glance-download":
        flow.add(
            api_image_import._ImportMetadata(
                inputs.task_id,
                _TASK_TYPE,
                inputs.context,
                wrapper,
                inputs.body,
            )
        )
    if inputs.download is not None:
        flow.add(_download(inputs, arguments))
    uri = f"file://{inputs.path}"
    flow.add(task.FunctorTask(lambda: uri, "staged", provides="file_path"))
    flow.add(*plugins.get_import_plugins(**arguments))
    flow.add(
        task.FunctorTask(lambda file_path: file_path, "last", provides="ready")
    )
    engine = engines.load(flow, engine="serial")
    engine.atom_notifier.register(
        states.REVERTED, lambda state, details: inputs.reverted()
    )
    engine.run()
    return engine.storage.fetch("ready").removeprefix("file://")
