"""Random requests of every kind, in a small vocabulary so that they match."""

import copy
import json

WORDS = ("ubuntu", "server", "debian", "vault", "red", "blue", "9", "22.04")
STRING_FIELDS = (
    *("name", "name.raw", "tags", "owner", "stores", "colour", "description"),
    *("secret_word", "properties.secret_word", "unruled_word", "property"),
    *("properties.name", "properties.value", "catalog:access", "members"),
    *("host:name", "host:rack", "author.mail", "locations", "pairs.value"),
)
NUMBER_FIELDS = ("size", "min_ram", "cores", "secret_number")
FIELDS = (*STRING_FIELDS, *NUMBER_FIELDS, "created_at", "protected")

_JUNK = (
    *(None, True, 0, -1, 1.5, 10**30, 1e299, 2**63, "", " ", "*", "\0", "\\"),
    *("-0", "NaN", "now-9999999y", "0001-01-01", "9999-12-31||/y", "../x"),
    *("\U0001f4bf", "x" * 400, "_id", "_doc", "_score", "properties", "a.b."),
    *([], {}, [[]], [None], [{}], {"": {}}, {"script": "1"}, ["a", 1]),
)
_SYNTAX = (
    *WORDS,
    *"()[]{}\"'/\\:^~*?+-!|&<>=., ",
    *(" ", " AND ", " OR ", " NOT ", " TO ", "~2", "^2", "^1.2.3", "{2}", "é"),
    *("name:", "size:", "created_at:", "_exists_:", "*:", "\0", "\n", "\\d"),
)


class Generator:
    def __init__(self, rng):
        self.rng = rng
        self.pick = rng.choice

    def some(self, make, most=3):
        return [make() for _ in range(self.rng.randint(1, most))]

    def text(self):
        return " ".join(self.some(lambda: self.pick(WORDS), 2))

    def start(self):
        return self.pick((*WORDS, "fast", "secret"))[: self.pick((1, 3))]

    def term(self):
        field = self.pick(FIELDS).replace(":", "\\:")
        word = self.pick(WORDS)
        return self.pick(
            (
                *(word, f'"{self.text()}"', f"{word}~", f"{self.start()}*"),
                *(f"-{word}", f"{field}:{word}", f"_exists_:{field}"),
                *(f"secret_\\*:{word}", f"/{self.start()}.*/", f"{word}^3"),
                f"{self.pick(NUMBER_FIELDS)}:>{self.pick((1, 5))}",
            )
        )

    def query(self, depth=0):
        field, word = self.pick(STRING_FIELDS), self.pick(WORDS)
        worded = self.pick(("name", "description", "secret_word"))
        typed = f"{self.pick(WORDS[:2])} {self.start()}"
        style = self.pick(("best_fields", "cross_fields", "phrase_prefix"))
        fields = self.pick((None, ["*"], ["secret*", "name^2"], ["host:*"]))
        leaves = {
            "match_all": {},
            "match_none": {},
            "match": {worded: self.text()},
            "match_phrase": {worded: self.text()},
            "match_phrase_prefix": {"name": typed},
            "match_bool_prefix": {worded: typed},
            "multi_match": {"query": word, "type": style, "fields": fields},
            "term": {field: self.pick((word, "fast"))},
            "terms": {field: [*self.text().split(), "cheap"]},
            "ids": {"values": ["note-0", "hidden-0"]},
            "range": self.pick(
                (
                    {self.pick(NUMBER_FIELDS): {"gte": self.pick((2, 7))}},
                    {"created_at": {"lt": self.pick(("2020", "2024-02"))}},
                    {field: {"lt": word}},
                )
            ),
            "exists": {"field": self.pick(FIELDS)},
            "prefix": {field: self.pick((self.start(), "member:accepted:o"))},
            "wildcard": {field: f"*{self.start()}*"},
            "regexp": {field: f".*{self.start()}.*"},
            "fuzzy": {worded: self.pick(("ubunut", "servxx", "vaulx"))},
            "query_string": {
                "query": self.pick((" ", " AND ")).join(self.some(self.term))
            },
            "simple_query_string": {"query": f"{typed}*", "fields": fields},
        }
        if depth < 2 and self.rng.random() < 0.35:
            return self.compound(lambda: self.query(depth + 1))
        kind = self.pick(list(leaves))
        return {kind: leaves[kind]}

    def compound(self, inner):
        roles = self.rng.sample(("must", "should", "filter", "must_not"), 2)
        part = self.pick(("properties.name", "properties.value"))
        pair = {"prefix": {part: self.start()}}
        kinds = {
            "bool": lambda: {role: self.some(inner, 2) for role in roles},
            "dis_max": lambda: {
                "queries": self.some(inner),
                "tie_breaker": 0.5,
            },
            "constant_score": lambda: {"filter": inner(), "boost": 2},
            "nested": lambda: {
                "path": "properties",
                "query": self.pick((pair, {"match_all": {}})),
                "score_mode": "sum",
            },
            "has_child": lambda: {
                "type": "note",
                "query": self.pick((inner(), {"match_all": {}})),
            },
            "has_parent": lambda: {"parent_type": "image", "query": inner()},
        }
        kind = self.pick(list(kinds))
        return {kind: kinds[kind]()}

    def aggregation(self, depth=0):
        field, number = self.pick(FIELDS), self.pick(NUMBER_FIELDS)
        metrics = {
            "cardinality": {"field": field},
            "value_count": {"field": field},
            self.pick(("min", "max", "avg", "sum", "stats")): {
                "field": number
            },
        }
        order = self.pick((None, {"_key": "desc"}, {"_count": "asc"}))
        buckets = {
            "terms": {
                "field": field,
                "order": order,
                "size": self.pick((3, 100)),
                "missing": self.pick((None, "-")),
            },
            "range": {"field": number, "ranges": [{"to": 5}, {"from": 5}]},
            "date_range": {
                "field": "created_at",
                "ranges": [{"to": "2024-02"}],
            },
            "histogram": {
                "field": number,
                "interval": 3,
                "extended_bounds": {"min": 0},
            },
            "date_histogram": {
                "field": "created_at",
                "interval": self.pick(("month", "quarter", "30d")),
                "time_zone": self.pick(("Europe/Paris", "-03:30")),
                "extended_bounds": {"max": "2024-06"},
            },
            "filter": self.query(2),
            "filters": {"filters": {"a": self.query(2)}, "other_bucket": True},
            "missing": {"field": field},
        }
        kind = self.pick((*metrics, *buckets, "terms", "terms"))
        found = {kind: (metrics | buckets)[kind]}
        if kind in buckets and depth < 2 and self.rng.random() < 0.4:
            found["aggs"] = {"inner": self.aggregation(depth + 1)}
        return found

    def request(self):
        """Return a path and a body."""
        body = {
            "type": self.pick(("image", "image", "note", "image,note")),
            "visibility": self.pick((None, None, "all", "shared")),
            "member_status": self.pick((None, None, "all")),
            "all_projects": self.pick((None, True)),
            "query": self.pick((self.query(), self.query(), None)),
        }
        roll = self.rng.random()
        if roll < 0.08:
            fields = self.pick((None, self.some(lambda: self.pick(FIELDS))))
            return "/v2/search/facets", body | {"fields": fields}
        if roll < 0.2:
            field = self.pick((None, None, self.pick(FIELDS)))
            text = self.pick((self.start(), "ubuntu ", "vaulx", "servxx"))
            return "/v2/search/suggest", body | {"q": text, "field": field}
        order = self.pick(("asc", "desc"))
        extras = {
            "q": self.term(),
            "aggs": {"it": self.aggregation()},
            "post_filter": self.query(1),
            "sort": self.some(lambda: {self.pick(FIELDS): order}, 2),
            "highlight": {
                "fields": {self.pick(("*", "secret_word", "name")): {}},
                "require_field_match": False,
                "no_match_size": self.pick((0, 50)),
            },
            "_source": ["*", "property", "properties"],
            "min_score": self.pick((1, 4)),
            "from": 1,
        }
        chosen = self.rng.sample(list(extras), self.rng.randint(0, 3))
        chosen += ["aggs"] * (roll > 0.7)
        return "/v2/search", body | {key: extras[key] for key in chosen}

    def garbled(self):
        """Return a request with one part of it replaced by junk."""
        path, body = self.request()
        body = json.loads(json.dumps(body))
        places = []
        waiting = [body]
        for container in waiting:
            keys = (
                container
                if isinstance(container, dict)
                else range(len(container))
            )
            for key in keys:
                if container[key] is not None:
                    places.append((container, key))
                if isinstance(container[key], dict | list):
                    waiting.append(container[key])
        container, key = self.pick(places[1:] or places)
        junk = copy.deepcopy(self.pick(_JUNK))
        if isinstance(key, str) and self.rng.random() < 0.15:
            container[str(junk)] = container.pop(key)
        else:
            container[key] = junk
        return path, body

    def syntax(self):
        """Return a request with a random string where syntax is parsed."""
        text = "".join(self.some(lambda: self.pick(_SYNTAX), 9))
        key, value = self.pick(
            (
                ("q", text),
                ("query", {"query_string": {"query": text}}),
                ("query", {"simple_query_string": {"query": text}}),
                ("query", {"regexp": {"name": text}}),
                ("query", {"wildcard": {"name": text}}),
            )
        )
        if key == "q" and self.rng.random() < 0.3:
            return "/v2/search/suggest", {"q": text}
        return "/v2/search", {key: value, "highlight": {"fields": "*"}}
