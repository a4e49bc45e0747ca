"""What a listing should return, said again in plain Python.

A filter is (key, operator, operands); the operator of a tag list is None.
"""

import datetime
import json
import operator
import re

from glance_catalog.tests.functional.listing import catalogs

_ORDER = {
    "gt": operator.gt,
    "gte": operator.ge,
    "lt": operator.lt,
    "lte": operator.le,
}


def _quoted(value):
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"[\w .-]+", value):
        return value
    return json.dumps(value, ensure_ascii=False)


def parameter(key, name, operands):
    """Write a filter as a query parameter."""
    if name in ("like", "regex"):
        return key, f"{name}:{operands[0]}"
    text = ",".join(map(_quoted, operands))
    return key, f"{name}:{text}" if name else text


def _live(image, kind):
    return [row for row in image[kind] if not row["deleted"]]


def _like(pattern, text):
    meanings = {"*": ".*", "?": "."}
    parts = re.findall(r"\\[*?\\]|.", pattern, re.DOTALL)
    regex = "".join(meanings.get(p) or re.escape(p[-1]) for p in parts)
    return re.fullmatch(regex, text, re.IGNORECASE | re.DOTALL)


class Model:
    def __init__(self, database, project, is_admin, readable):
        self.folds = database == "mariadb"
        self.project = project
        self.is_admin = is_admin
        self.readable = readable

    def _key(self, value):
        """Return what the database compares, for the texts in catalogs."""
        if self.folds and isinstance(value, str):
            return value.upper().replace("É", "E").ljust(130)
        return value

    def _values(self, image, key):
        if key == "stores":
            if image["status"] == "deactivated" and not self.is_admin:
                return []
            values = [
                json.loads(row["meta_data"]).get("store")
                for row in _live(image, "locations")
                if row["status"] == "active"
            ]
        elif "tag" in key and key not in catalogs.PROPERTIES:
            values = [row["value"] for row in _live(image, "tags")]
        elif key in image:
            values = [image[key]]
        else:
            values = [
                row["value"]
                for row in _live(image, "properties")
                if row["name"] == key and key in self.readable
            ]
        return [value for value in values if value is not None]

    def _passes(self, image, key, name, operands):
        values = self._values(image, key)
        if name == "like":
            return any(_like(operands[0], value) for value in values)
        if name == "regex":
            return any(re.search(operands[0], v, re.ASCII) for v in values)
        if name in _ORDER:
            return any(_ORDER[name](value, operands[0]) for value in values)
        has, named = set(map(self._key, values)), set(map(self._key, operands))
        holds = named <= has if key in ("tags", "not-tags") else named & has
        negated = name in ("neq", "nin") or key.startswith("not-")
        return bool(holds) != negated

    def _in_scope(self, image, keys, member_status):
        own = image["owner"] == self.project
        if image["deleted"] or image["status"] == "killed":
            return False
        if image["os_hidden"] and "os_hidden" not in keys:
            return False
        if image["visibility"] == "community":
            return own or "visibility" in keys
        if own or self.is_admin or image["visibility"] == "public":
            return True
        return image["visibility"] == "shared" and any(
            row["member"] == self.project
            and member_status in ("all", row["status"])
            for row in _live(image, "members")
        )

    def ids(self, images, filters, order, member_status):
        keys = {key for key, _, _ in filters}
        found = [
            image
            for image in images
            if self._in_scope(image, keys, member_status)
            and all(self._passes(image, *one) for one in filters)
        ]
        last = order[0][1] if len(order) == 1 else "desc"
        for key, way in reversed([*order, ("created_at", last), ("id", last)]):
            found.sort(
                key=lambda i, k=key: (i[k] is not None, self._key(i[k])),
                reverse=way == "desc",
            )
        return [image["id"] for image in found]
