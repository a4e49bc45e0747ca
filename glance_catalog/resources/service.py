"""ServiceIndex: a base for types that are read from an OpenStack API."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
import dataclasses
import datetime
import functools
import re
from urllib import parse

from keystoneauth1 import adapter
from keystoneauth1 import exceptions
from keystoneauth1 import loading
from oslo_config import cfg

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.conf import audit
from glance_catalog.conf import resources as resource_options
from glance_catalog.resources import base

UUID = r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"

# How many of a page's last resources to try as the marker of the next.
_MARKERS_TRIED = 5


class ServiceError(errors.Unavailable):
    """A service gave no answer that can be relied on."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message, code=error_codes.SOURCE_UNAVAILABLE)
        #: The status of the service's answer, if that was the trouble.
        self.http_status = status


@dataclasses.dataclass(frozen=True)
class Page:
    """One answer to a listing."""

    items: list[base.Document]
    #: How many resources the service says that the whole listing has.
    total: int | None = None


class ServiceIndex(base.IndexBase):
    """A type whose service lists with limit and marker, and shows by id.

    No error and no short page is taken for a deletion: a resource is gone
    only if the service says so of that resource, and is in working order.
    """

    #: The service's type in Keystone's catalog.
    service_type: str
    #: The path of the listing, the key of its list, and its parameters.
    list_path: str
    list_key: str
    list_params: Mapping[str, str] = {}
    #: The path of one resource, with {id}, and the key around it, if any.
    show_path: str
    show_key: str | None = None
    #: Headers for every request, such as a microversion.
    headers: Mapping[str, str] = {}
    #: What an id looks like. The service is not asked about anything else.
    id_pattern = r"(?s)(?!\.{1,2}$).+"

    @classmethod
    def get_plugin_opts(cls) -> list[cfg.Opt]:
        return resource_options.service_options()

    def get_objects(self) -> Iterator[base.Document]:
        listed = self.walk(self.list_path, self.list_params)
        return (obj for obj in listed if not self.is_deleted(obj))

    def get_objects_by_id(self, ids: Collection[str]) -> list[base.Document]:
        answers = [self.show(id_) for id_ in self.get_stored_ids(ids)]
        if None in answers:
            # A wrong endpoint or too weak a role gives 404 as well.
            self.check_service()
        return [obj for obj in answers if obj and not self.is_deleted(obj)]

    def get_stored_ids(self, ids: Collection[str]) -> list[str]:
        return [id_ for id_ in ids if re.fullmatch(self.id_pattern, id_)]

    def get_changed_ids(
        self, since: datetime.datetime
    ) -> Iterable[str] | None:
        return None

    def is_deleted(self, obj: base.Document) -> bool:
        """Tell whether a resource that is still shown counts as gone."""
        return False

    def show(self, id_: str) -> base.Document | None:
        """Return one resource, or None if the service has none."""
        path = self.show_path.format(id=parse.quote(id_, safe=""))
        return self.find(path, self.show_key)

    def check_service(self) -> None:
        """Raise unless the service is there and shows every project."""
        self._page(self.list_path, {**self.list_params, "limit": "1"})

    def read_page(self, body: base.Document) -> Page:
        """Pick the resources out of the answer to a listing."""
        return Page(body[self.list_key])

    def get(
        self, path: str, params: Mapping[str, str] | None = None
    ) -> base.Document:
        """Return the JSON object at a path, or raise ServiceError."""
        try:
            response = self._adapter().get(
                path,
                params=params,
                headers={"Accept": "application/json", **self.headers},
                raise_exc=False,
            )
        except exceptions.ClientException as error:
            raise self._error(path, f"failed: {error}") from error
        status = response.status_code
        try:
            body = response.json()
        except ValueError:
            body = None
        if not isinstance(body, dict):
            # With no status: this is a proxy speaking, not the service.
            raise self._error(path, f"gave {status} and no JSON object")
        if status != 200:
            said = errors.quote(response.text)
            raise self._error(path, f"gave {status}: {said}", status)
        return body

    def find(self, path: str, key: str | None = None) -> base.Document | None:
        """Return the resource at a path, or None for the service's 404."""
        try:
            body = self.get(path)
        except ServiceError as error:
            if error.http_status == 404:
                return None
            raise
        obj = body.get(key) if key else body
        if not (isinstance(obj, dict) and "id" in obj):
            raise self._error(path, "gave no resource")
        return obj

    def walk(
        self, path: str, params: Mapping[str, str]
    ) -> Iterator[base.Document]:
        """Yield the whole of a listing, or raise ServiceError.

        Only an empty page ends it. Links are not used: services leave them
        out of short pages, and behind a proxy they name the wrong host.
        """
        params = {**params, "limit": str(self.options.page_size)}
        first = page = self._page(path, params)
        markers: set[str] = set()
        count = 0
        while page.items:
            yield from page.items
            count += len(page.items)
            ids = [str(item["id"]) for item in page.items]
            if ids[-1] in markers:
                raise self._error(path, "gave the same page twice")
            markers.add(ids[-1])
            page = self._page_after(path, params, ids)
        # Resources come and go meanwhile, hence the lesser of the two.
        promised = min(first.total or 0, page.total or 0)
        if count < promised:
            raise self._error(path, f"ended after {count} of {promised}")

    def _page_after(
        self, path: str, params: Mapping[str, str], ids: list[str]
    ) -> Page:
        # A marker that has just been deleted is refused: step back.
        *later, last = reversed(ids[-_MARKERS_TRIED:])
        for marker in later:
            try:
                return self._page(path, {**params, "marker": marker})
            except ServiceError as error:
                if error.http_status not in (400, 404):
                    raise
        return self._page(path, {**params, "marker": last})

    def _page(self, path: str, params: Mapping[str, str]) -> Page:
        body = self.get(path, params)
        try:
            page = self.read_page(body)
        except (KeyError, TypeError) as error:
            raise self._error(path, f"gave no listing: {error!r}") from error
        if not isinstance(page.items, list) or not all(
            isinstance(item, dict) and "id" in item for item in page.items
        ):
            raise self._error(path, "gave no list of resources")
        return page

    def _error(
        self, path: str, what: str, status: int | None = None
    ) -> ServiceError:
        return ServiceError(
            f"GET {path} of the {self.service_type} service {what}", status
        )

    @functools.cached_property
    def _adapter(self) -> Callable[[], adapter.Adapter]:
        return background.per_process(self._connect)

    def _connect(self) -> adapter.Adapter:
        service_type = self.options.service_type or self.service_type
        section = resource_options.section(self.entry_name)
        if shared := self.options.auth_section:
            # keystoneauth expects this done, but only the API has done it.
            loading.register_auth_conf_options(conf.CONF, shared)
        try:
            auth = loading.load_auth_from_conf_options(conf.CONF, section)
        except cfg.Error:
            # Its text could quote the part of a password that follows a $.
            problems = audit.bad_values(conf.CONF, shared or section)
            raise ServiceError(
                " ".join(problems) or f"[{shared or section}] cannot be read."
            ) from None
        if auth is None:
            raise ServiceError(
                f"There are no credentials for the {service_type} service: "
                f"set auth_type or auth_section in [{section}]."
            )
        session = loading.load_session_from_conf_options(
            conf.CONF, section, auth=auth
        )
        return loading.load_adapter_from_conf_options(
            conf.CONF, section, session=session, service_type=service_type
        )
