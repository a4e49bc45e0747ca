"""A worker's right to act for an import, which it must keep renewing."""

import dataclasses
import secrets
import time

from glance_catalog import conf
from glance_catalog.db import imports
from glance_catalog.importing import state


class LeaseLost(Exception):
    """Another worker has taken the import over."""


def duration() -> float:
    return float(conf.CONF.catalog.import_lease_time)


class Lease:
    def __init__(self, job: state.Job) -> None:
        self.job = job
        self.holder = secrets.token_hex(16)
        self._renewed_at = time.monotonic()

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
                dataclasses.asdict(job),
            )
        )
        return lease

    @classmethod
    def take_over(cls, row: imports.Row) -> "Lease | None":
        lease = cls(state.Job.load(row.document))
        due_at = time.time() + duration()
        return lease if imports.take_over(row, lease.holder, due_at) else None

    @property
    def age(self) -> float:
        return time.monotonic() - self._renewed_at

    def is_certain(self) -> bool:
        """Whether nobody can have taken over, without asking the database."""
        return self.age < duration() / 2

    def renew(self) -> None:
        self._update(time.time() + duration())

    def save(self) -> None:
        """Record the job, and renew."""
        self.job.updated_at = time.time()
        self._update(time.time() + duration(), imports.RUNNING)

    def release(self, review_in: float) -> None:
        self._update(time.time() + review_in, imports.FINISHED)

    def discard(self) -> None:
        imports.remove(self.job.task_id, self.holder)

    def _update(self, due_at: float, phase: str | None = None) -> None:
        began = time.monotonic()
        document = dataclasses.asdict(self.job) if phase else None
        if not imports.update(
            self.job.task_id, self.holder, due_at, phase, document
        ):
            raise LeaseLost()
        self._renewed_at = began
