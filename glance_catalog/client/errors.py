"""What the client raises."""

from glance_catalog.client import models
from glance_catalog.client import terminal


class ClientError(Exception):
    """The base of the client's errors. Its text is safe to print."""

    def __str__(self) -> str:
        return terminal.escape(self._describe())

    def _describe(self) -> str:
        return super().__str__()


class NotOffered(ClientError):
    """The cloud lacks the plugin, or has this feature turned off."""


class Refused(ClientError):
    """The server answered with an error.

    ``code`` is the plugin's permanent code, or None when Glance, Keystone's
    middleware or a proxy answered.
    """

    def __init__(self, status: int, code: str | None, message: str) -> None:
        super().__init__(status, code, message)
        self.status = status
        self.code = code
        self.message = message

    def _describe(self) -> str:
        return f"{self.message} (HTTP {self.status})"


class ImportFailed(ClientError):
    """An import ended in failure; ``progress`` is its last state."""

    def __init__(self, progress: models.Progress) -> None:
        super().__init__(progress)
        self.progress = progress

    def _describe(self) -> str:
        failures = self.progress.failures
        reasons = [f"{name}: {why}" for name, why in failures.items()]
        overall = self.progress.reason
        if overall and not any(why in overall for why in failures.values()):
            reasons.insert(0, overall)
        return (
            f"The import of image {self.progress.image_id} failed. "
            + "; ".join(reasons)
        )
