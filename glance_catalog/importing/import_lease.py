"""A worker's right to act for an import, which it must keep renewing."""

from collections.abc import Iterator
import contextlib
import secrets
import threading
import time

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.db import imports
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)


class LeaseLost(Exception):
    """Another worker has taken the import over."""


def duration() -> float:
    return float(conf.CONF.catalog.import_lease_time)


class Lease:
    def __init__(self, job: state.Job) -> None:
        self.job = job
        self.holder = secrets.token_hex(16)
        self._renewed_at = time.monotonic()
        self._ended = threading.Event()
        self._renewing = threading.Lock()

    @classmethod
    def create(cls, job: state.Job) -> "Lease":
        lease = cls(job)
        imports.add(
            imports.Row(
                job.task_id,
                job.image_id,
                imports.ADMITTING,
                lease.holder,
                time.time() + duration(),
                job.dump(),
            )
        )
        return lease

    @classmethod
    def take_over(cls, row: imports.Row) -> "Lease | None":
        lease = cls(state.Job.load(row.document))
        due_at = time.time() + duration()
        return lease if imports.take_over(row, lease.holder, due_at) else None

    @classmethod
    def seize(cls, row: imports.Row) -> "Lease | None":
        """Take a finished import over before it is due, even from a review."""
        imports.update(row.task_id, row.holder, due_at=0.0)
        return cls.take_over(row)

    @property
    def age(self) -> float:
        return time.monotonic() - self._renewed_at

    def is_certain(self) -> bool:
        """Whether nobody can have taken over, without asking the database."""
        return self.age < duration() / 2

    def keep(self) -> None:
        """Renew until ``let_go``, in a thread that waits for nothing else."""
        background.spawn(self._keep)

    def _keep(self) -> None:
        while not self._ended.wait(duration() / 5):
            try:
                with self._renewing:
                    if not self._ended.is_set():
                        self.renew()
            except LeaseLost:
                return
            except Exception as error:
                LOG.warning(
                    "Could not renew the lease of import %s: %r",
                    self.job.task_id,
                    error,
                )

    @property
    def is_kept(self) -> bool:
        return not self._ended.is_set()

    def let_go(self) -> None:
        """Stop renewing, so that what is left undone passes to recovery."""
        with self._renewing:
            self._ended.set()

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        self.keep()
        try:
            yield
        finally:
            self.let_go()

    def renew(self) -> None:
        self._update(time.time() + duration())

    def save(self) -> None:
        """Record the job, and renew."""
        self.job.updated_at = time.time()
        self._update(time.time() + duration(), imports.RUNNING)

    def release(self, review_in: float) -> None:
        self.let_go()
        self._update(time.time() + review_in, imports.FINISHED)

    def discard(self) -> None:
        self.let_go()
        imports.remove(self.job.task_id, self.holder)

    def _update(self, due_at: float, phase: str | None = None) -> None:
        began = time.monotonic()
        document = self.job.dump() if phase else None
        if not imports.update(
            self.job.task_id, self.holder, due_at, phase, document
        ):
            raise LeaseLost()
        self._renewed_at = began
