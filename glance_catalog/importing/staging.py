"""An import's files in the staging area.

An import works on a file of its own: a download, or a hard link to what the
user staged. Plugins replace that file, never the staged one, so a failure at
any moment leaves the staged data as the image's record describes it.
"""

from collections.abc import Collection, Iterator
import contextlib
import os
import re
import shutil

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import file as file_store
from glance_catalog.host.stores import folders
from glance_catalog.host.stores import registry as store_registry

LOG = logging.getLogger(__name__)

# Glance's own cleaner reads the part before the first dot as the image's id.
_WORK_FILE = re.compile(r"([0-9a-fA-F-]{36})\.([0-9a-f-]{36})\.import\b")


class DataLost(reasons.ImportFailure):
    """The staged data is missing or damaged on the node that staged it."""


def require_safe(
    image_id: str,
    locations: Collection[image_updates.Location],
    stores: Collection[str],
) -> None:
    """Refuse an import whose clean-up would delete the image's data."""
    # Only these stores: the folder of another may hang.
    shared = any(folders.shares(store, folders.STAGING) for store in stores)
    staged = os.path.join(store_registry.staging_folder(), image_id)
    if shared or folders.is_location(staged, locations):
        LOG.error(
            "Refused to import image %s: [%s] filesystem_store_datadir is "
            "also a file store's folder. Give it a folder of its own.",
            image_id,
            folders.STAGING,
        )
        raise errors.Unavailable(
            "The import would lose the image's data, because the staging "
            "area is also a store's folder. An operator must separate them.",
            code=error_codes.IMPORT_STAGING_UNSAFE,
        )


def _size(path: str) -> int | None:
    """Return None for a missing file. An unreadable folder is an error."""
    try:
        return os.path.getsize(path)
    except FileNotFoundError:
        return None


def _exists(path: str) -> bool:
    return _size(path) is not None


def _names() -> list[str]:
    try:
        return os.listdir(store_registry.staging_folder())
    except FileNotFoundError:
        return []


class Workspace:
    def __init__(self, image_id: str, task_id: str) -> None:
        self.image_id = image_id
        self.task_id = task_id
        self._folder = store_registry.staging_folder()
        self._name = f"{image_id}.{task_id}.import"
        self.path = os.path.join(self._folder, self._name)

    def _staged_paths(self) -> list[str]:
        # Glance names the file as the id was spelled in the call to stage.
        # Where the database heeds case, another spelling is another image.
        own = self.image_id
        others = [
            name
            for name in _names()
            if name != own
            and name.lower() == own.lower()
            and image_updates.read(name).columns.get("id") == own
        ]
        return [os.path.join(self._folder, name) for name in (own, *others)]

    def link_staged(self, size: int) -> None:
        sizes = {path: _size(path) for path in self._staged_paths()}
        for staged in (path for path in sizes if sizes[path] == size):
            try:
                os.link(staged, self.path)
            except OSError:
                background.offload(shutil.copyfile, staged, self.path)
            return
        image = image_updates.read(self.image_id)
        host = image.properties.get(image_updates.STAGE_HOST)
        found = [each for each in sizes.values() if each is not None]
        fault = f"has {found[0]} bytes, not {size}" if found else None
        if store_registry.is_only_this_node(host):
            raise DataLost(
                f"The staged data {fault or 'is gone'}. Stage the data again."
            )
        raise reasons.ImportFailure(
            f"The staged data {fault or 'is not'} on the API node that ran "
            "the import. If no other node has it, delete the image and "
            "create it again, or ask an operator to put the data back."
        )

    def drop_download(self) -> None:
        """Free the space even if a hung download keeps the file open."""
        with contextlib.suppress(OSError):
            background.offload(os.truncate, self.path, 0)

    def remove_staged(self) -> None:
        for path in filter(_exists, self._staged_paths()):
            locations = image_updates.read(self.image_id).locations
            # A node that is set up so can get here by recovery too.
            if folders.is_location(path, locations):
                LOG.error(
                    "Kept %s in the staging area: it is a location of image "
                    "%s. Give [%s] a folder of its own.",
                    path,
                    self.image_id,
                    folders.STAGING,
                )
            else:
                file_store.discard(path)

    def files(self) -> list[str]:
        """Return the import's file, and those that plugins made of it."""
        return [
            os.path.join(self._folder, name)
            for name in _names()
            if name.startswith(self._name)
        ]

    def clear(self) -> None:
        for path in self.files():
            file_store.discard(path)


def workspaces() -> Iterator[Workspace]:
    """Find the imports that have files on this node."""
    matches = filter(None, map(_WORK_FILE.match, _names()))
    for image_id, task_id in {match.groups() for match in matches}:
        yield Workspace(image_id, task_id)
