"""Two catalogs that differ only in what alice may not see."""

import itertools
import json
import random
import string

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.search import random_requests
from glance_catalog.tests.fixtures.search import search_case

_SEED = 7


def _catalog(project, twin):
    """Everything drawn from `hidden` differs between the twins."""
    shown = random_requests.Generator(random.Random(_SEED))
    hidden = random_requests.Generator(random.Random(f"{_SEED}{twin}"))

    def image(key, source, **values):
        secrets = {
            "secret_word": hidden.text(),
            "secret_number": str(hidden.pick(range(10))),
            "unruled_word": hidden.text(),
            "os_glance_stage_host": hidden.text(),
        }
        status = source.pick(("active", "active", "deactivated"))
        stores = (source if status == "active" else hidden).rng.sample(
            ("fast", "cheap"), 1
        )
        members = values.pop("members", {}) | {
            f"other-{n}": "accepted" for n in range(twin * hidden.pick((1, 2)))
        }
        made = search_case.image(
            source.text(),
            key,
            tags=sorted(set(source.text().split())),
            size=source.pick(range(10)),
            created_at=source.pick(("2019-03-05", "2024-01-05", "2024-03-05")),
            colour=source.pick(("red", "blue")),
            description=source.text(),
            cores=str(source.pick(range(10))),
            status=status,
            stores=stores,
            members=members,
            **dict(hidden.rng.sample(sorted(secrets.items()), 3 * twin or 1)),
            **values,
        )
        made["image_locations"][0]["value"] += hidden.text()
        return made

    def note(key, source, owner, images):
        return {
            "id": key,
            "project": owner,
            "name": source.text(),
            "image_id": source.pick(images)["id"],
            "size": source.pick(random_requests.WORDS),
            "colour": source.pick(("red", "blue")),
            "host:name": hidden.text(),
            "host:rack": hidden.text(),
            "author": {"name": source.text(), "mail": hidden.text()},
        }

    mine = (
        {},
        {"visibility": "private", "owner": project},
        {"visibility": "shared", "members": {project: "accepted"}},
        {"visibility": "shared", "members": {project: "pending"}},
        {"visibility": "community"},
    )
    seen = [image(f"seen-{n}", shown, **mine[n % 5]) for n in range(25)]
    seen.append(search_case.image("ubuntu server"))
    notes = [note(f"note-{n}", shown, project, seen) for n in range(6)]
    if not twin:
        return seen, notes
    theirs = (
        {"visibility": "private"},
        {"visibility": "shared"},
        {"visibility": "private", "members": {project: "accepted"}},
    )
    unseen = [image(f"hidden-{n}", hidden, **theirs[n % 3]) for n in range(20)]
    # Enough near and earlier words to fill the engine's lists of expansions.
    pairs = map("".join, itertools.product("abc", string.ascii_lowercase))
    crowd = [f"{start}{pair}" for pair in pairs for start in ("sa", "serv")]
    unseen += [
        search_case.image(" ".join(crowd[at : at + 30]), visibility="private")
        for at in range(0, len(crowd), 30)
    ]
    notes += [note(f"hidden-{n}", hidden, "stranger", seen) for n in range(9)]
    return seen + unseen, notes


class TwinTests:
    def compare(self, requests, without="", put=None):
        """Return the answers from one twin, and the pairs that differ."""
        answers = []
        for twin in (0, 1):
            (put or self.build)(*_catalog(self.project, twin))
            answers.append([self.ask(*each, without) for each in requests])
        rows = zip(requests, *answers, strict=True)
        return answers[0], [row for row in rows if row[1] != row[2]]

    def ask(self, path, body, without=""):
        headers = {"Accept": "application/json", "X-Without": without}
        response = self.alice.get(path, json=body, headers=headers)
        answer = response.json()
        answer.pop("took", None)
        return response.status_code, answer

    def test_twins_give_the_same_answers(self):
        source = random_requests.Generator(random.Random(_SEED))
        requests = [source.request() for _ in range(250)]
        answers, differing = self.compare(requests)
        self.assertEqual([], differing[:1])
        self.assertEqual({200, 400}, {status for status, _ in answers})
        # Equal answers would say little if most of them were empty.
        filled = [a for _, a in answers if a.get("hits", {}).get("total")]
        self.assertGreater(len(filled), 50)

    @depths.extended
    def test_twins_give_the_same_loose_answers(self):
        source = random_requests.Generator(random.Random(_SEED))
        requests = [source.loose_request() for _ in range(100)]
        self.load(*_catalog(self.project, 0))
        for hit in self.search(latest=True)["hits"]["hits"]:
            body = {"builds_of": hit["builds"]["key"], "visibility": "all"}
            requests.append(("/v2/search", body))
        answers, differing = self.compare(requests)
        self.assertEqual([], differing[:1])
        bodies = [body for _, body in answers]
        hits = [h for a in bodies for h in a.get("hits", {}).get("hits", ())]
        for kind in (
            [h for h in hits if h.get("builds", {}).get("count", 1) > 1],
            [body for body in bodies if "corrected" in body],
            [body for body in bodies if body.get("suggestions")],
        ):
            self.assertGreater(len(kind), 3)


#: For each guard, a type, and how the requests begin that it is there for.
_GUARDED = {
    "access filter": ("image", '{"terms": {"field": "name"'),
    "named property": ("image", '{"terms": {"field": "secret_'),
    "any property": ("image", '{"terms": {"field": "property'),
    "shown properties": ("image", '{"match_all"'),
    "members": ("image", '{"prefix": {"catalog:access": "member:accepted:o'),
    "stores": ("image", '{"terms": {"field": "stores"'),
    "locations": ("image", '{"match_all"'),
    "fuzzy": ("image", '{"fuzzy": {"name": "servxx"'),
    "phrase prefix": ("image", '{"match_phrase_prefix": {"name": "ubuntu s"'),
    "empty buckets": ("image", '{"terms": {"field": "name"'),
    "admin fields": ("note", '{"match_all"'),
    "admin wildcards": ("note", '{"terms": {"field": "property'),
    "join filter": (
        "image",
        '{"has_child": {"type": "note", "query": {"match_all',
    ),
}


def _aimed(doc_type, start):
    """Return requests around the random parts that begin in a given way."""
    source = random_requests.Generator(random.Random(_SEED))
    key, draw = "query", source.query
    if '"field"' in start:
        key, draw = "aggs", source.aggregation
    parts = (draw() for _ in itertools.count())
    fitting = (part for part in parts if json.dumps(part).startswith(start))
    body = {"type": doc_type, "visibility": "all", "size": 5 * (key != "aggs")}
    return [
        ("/v2/search", body | {key: {"it": part} if key == "aggs" else part})
        for part in itertools.islice(fitting, 3)
    ]


class GuardTests:
    """The twin test would notice: it fails when any guard is taken out."""

    @depths.extended
    def test_twins_differ_without_each_guard(self):
        chosen = {guard: _aimed(*aim) for guard, aim in _GUARDED.items()}
        answers = []
        for twin in (0, 1):
            self.build(*_catalog(self.project, twin))
            answers.append(
                {
                    (guard, without): [self.ask(*r, without) for r in requests]
                    for guard, requests in chosen.items()
                    for without in ("", guard)
                }
            )
        differing = {k for k in answers[0] if answers[0][k] != answers[1][k]}
        self.assertEqual({(guard, guard) for guard in _GUARDED}, differing)
        statuses = {s for twin in answers for a in twin.values() for s, _ in a}
        self.assertNotIn(500, statuses)

    @depths.extended
    def test_loose_twins_differ_without_their_guards(self):
        for without, bodies in {
            "access filter": (
                {"latest": True},
                {"q": "servar"},
                {"q": "saa", "suggest": {"kind": "name"}},
            ),
            "any property": ({"q": "vau"}, {"q": "debain"}),
        }.items():
            common = {"type": "image", "loose": True, "size": 0}
            requests = [("/v2/search", common | body) for body in bodies]
            _, differing = self.compare(requests, without)
            self.assertEqual(requests, [row[0] for row in differing])

    @depths.extended
    def test_scores_differ_only_without_both_of_their_guards(self):
        def with_statistics(*world):
            self.build(*world)
            [index] = [i for i in self.cloud.indexes() if "-image-" in i]
            for method, path, body in (
                ("POST", "_close", None),
                ("PUT", "_settings", {"similarity.default.type": "BM25"}),
                ("POST", "_open", None),
            ):
                done = self.cloud.engine(method, f"/{index}/{path}", json=body)
                done.raise_for_status()

        self.addCleanup(self.build, [])
        requests = _aimed("image", '{"match": {"name"')
        for without, put, differs in (
            ("constant scores", self.build, False),
            ("", with_statistics, False),
            ("constant scores", with_statistics, True),
        ):
            _, differing = self.compare(requests, without, put)
            self.assertEqual(differs, bool(differing))
