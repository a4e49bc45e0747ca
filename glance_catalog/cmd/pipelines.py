"""Find the mistakes in how a paste file mounts the plugin."""

import configparser

_OURS = "glance_catalog.api:filter_factory"
_CONTEXT = "ContextMiddleware"
_MEND = "Put 'catalog' just before 'rootapp'."


class Unreadable(Exception):
    """The file does not say which filters a request passes."""


class Pipeline:
    """The filters through which Glance's flavor sends API requests."""

    def __init__(self, text: str, flavor: str | None) -> None:
        self._file = configparser.ConfigParser(
            interpolation=None, strict=False
        )
        try:
            self._file.read_string(text)
        except configparser.Error as error:
            raise Unreadable(str(error)) from None
        app = f"glance-api-{flavor}" if flavor else "glance-api"
        self._filters = self._follow(app, flavor or "default").split()[:-1]

    def _follow(self, app: str, flavor: str) -> str:
        # Older files list the filters at once; newer ones get there in steps.
        for _ in self._file.sections():
            if listed := self._get(f"pipeline:{app}", "pipeline"):
                return listed
            if listed := self._get(f"composite:{app}", flavor):
                return listed
            if not (mounted := self._get(f"composite:{app}", "/")):
                break
            app = mounted
        raise Unreadable(f"'{app}' has no pipeline for the flavor {flavor}")

    def _get(self, section: str, key: str) -> str:
        return self._file.get(section, key, fallback="")

    def _positions(self, factory: str) -> list[int]:
        return [
            position
            for position, name in enumerate(self._filters)
            if factory in self._get(f"filter:{name}", "paste.filter_factory")
        ]

    def mistake(self) -> str | None:
        """Say what is wrong and how to mend it, if anything is."""
        ours = self._positions(_OURS)
        section = f"[filter:catalog] with 'paste.filter_factory = {_OURS}'"
        if not ours and "catalog" in self._filters:
            return f"The filter 'catalog' is not defined. Add {section}."
        if not ours:
            return (
                f"The catalog filter is missing. {_MEND} It needs {section}."
            )
        if len(ours) > 1:
            return (
                f"The catalog filter stands {len(ours)} times. Keep the last."
            )
        if any(position > ours[0] for position in self._positions(_CONTEXT)):
            return (
                "The catalog filter stands before 'context', so it cannot "
                f"know the caller. {_MEND}"
            )
        if skipped := self._filters[ours[0] + 1 :]:
            return (
                "Requests that the catalog filter answers would bypass "
                f"'{' '.join(skipped)}'. {_MEND}"
            )
        return None
