"""Tests of queries, sorting and highlighting, to be run on each engine."""

from glance_catalog.tests.fixtures.search import search_case

UBUNTU, SERVER = "Ubuntu_22.04-LTS", "Ubuntu 24.04 server"
RHEL, DEBIAN, PASTED = "RHEL9.4", "Débian", "org/image:tag"
TAGGED, DESCRIBED, WHOLE = "builder", "tools <b>", "ubuntu"
DESCRIPTION = "Made from <Ubuntu> & server parts"
CHECKSUM = "68085af2609d03e51c7662395b5b6e4b"

IMAGES = [
    search_case.image(
        UBUNTU,
        size=100,
        tags=["lts", "Prod-EU"],
        stores=["fast", "cheap"],
        checksum=CHECKSUM,
        disk_format="qcow2",
        os_distro="ubuntu",
        cores="9",
    ),
    search_case.image(
        SERVER,
        size=250,
        tags=["lts"],
        disk_format="qcow2",
        created_at="2024-03-31T12:00:00",
        os_distro="ubuntu",
        cores="10",
    ),
    search_case.image(
        RHEL,
        size=400,
        protected=True,
        created_at="2024-04-01T23:30:00",
        os_distro="rhel",
        cores="128",
        secret_key="hunter2",
    ),
    search_case.image(
        DEBIAN, os_distro="debian", cores="many", is_public="mine"
    ),
    search_case.image(PASTED),
    search_case.image(TAGGED, tags=["ubuntu"]),
    search_case.image(DESCRIBED, description=DESCRIPTION),
    search_case.image(WHOLE),
]
ALL = [each["images"][0]["name"] for each in IMAGES]
NAMED = [UBUNTU, SERVER, WHOLE]


def _but(*names):
    return [name for name in ALL if name not in names]


def _pair(name, value):
    tests = [{"term": {"properties.name": name}}, value]
    return {
        "nested": {"path": "properties", "query": {"bool": {"must": tests}}}
    }


def _multi(text, **options):
    return {"multi_match": {"query": text, **options}}


_QUERIES = [
    ({"match_all": {}}, ALL),
    ({"match_none": {}}, []),
    ({"match": {"name": "UBUNTU debian"}}, [*NAMED, DEBIAN]),
    ({"match": {"name": "22.04"}}, [UBUNTU]),
    (
        {"match": {"name": {"query": "lts ubuntu", "operator": "AND"}}},
        [UBUNTU],
    ),
    (
        {
            "match": {
                "name": {"query": "lts x ubuntu", "minimum_should_match": 2}
            }
        },
        [UBUNTU],
    ),
    ({"match": {"name": {"query": "debain", "fuzziness": "AUTO"}}}, [DEBIAN]),
    ({"match": {"name": {"query": "", "zero_terms_query": "all"}}}, ALL),
    ({"match": {"description": "parts"}}, [DESCRIBED]),
    ({"match": {"disk_format": "QCOW2"}}, [UBUNTU, SERVER]),
    ({"match": {"size": "250"}}, [SERVER]),
    ({"match": {"size": {"query": "big", "lenient": True}}}, []),
    ({"match": {"_all": "rhel"}}, [RHEL]),
    (_multi("server", fields=["name^2", "desc*"]), [SERVER, DESCRIBED]),
    (_multi("server qcow2", operator="and"), []),
    (_multi("server qcow2", operator="and", type="cross_fields"), [SERVER]),
    (_multi("ubuntu serv", type="phrase_prefix"), [DESCRIBED]),
    ({"match_phrase": {"name": "24.04 server"}}, [SERVER]),
    ({"match_phrase": {"name": "ubuntu server"}}, []),
    (
        {"match_phrase": {"name": {"query": "ubuntu server", "slop": 2}}},
        [SERVER],
    ),
    ({"match_phrase_prefix": {"name": "ubuntu 2"}}, [UBUNTU, SERVER]),
    ({"match_phrase_prefix": {"name": "04 l"}}, [UBUNTU]),
    ({"match_phrase_prefix": {"name": "ubuntu l"}}, []),
    (
        {
            "match_bool_prefix": {
                "name": {"query": "ubuntu l", "operator": "and"}
            }
        },
        [UBUNTU],
    ),
    ({"term": {"name": SERVER}}, [SERVER]),
    ({"term": {"name": "ubuntu"}}, NAMED),
    ({"term": {"name.raw": "ubuntu"}}, [WHOLE]),
    ({"term": {"tags": "prod"}}, []),
    (
        {"term": {"tags": {"value": "prod-eu", "case_insensitive": True}}},
        [UBUNTU],
    ),
    ({"term": {"protected": "True"}}, [RHEL]),
    ({"term": {"created_at": "2024-03-31"}}, [SERVER]),
    ({"term": {"cores": 10.0}}, [SERVER]),
    ({"term": {"size": 100.5}}, []),
    ({"term": {"stores": "cheap"}}, [UBUNTU]),
    ({"term": {"is_public": True}}, ALL),
    ({"term": {"properties.is_public": "mine"}}, [DEBIAN]),
    ({"term": {"property": "os_distro_rhel"}}, [RHEL]),
    ({"terms": {"os_distro": ["rhel", "debian"], "boost": 2}}, [RHEL, DEBIAN]),
    ({"terms": {"os_distro": []}}, []),
    ({"ids": {"values": [IMAGES[2]["id"], "other"]}}, [RHEL]),
    ({"range": {"size": {"gt": 100, "lte": "400"}}}, [SERVER, RHEL]),
    ({"range": {"size": {"from": 99.5, "to": 1e200}}}, [UBUNTU, SERVER, RHEL]),
    ({"range": {"cores": {"gte": "10"}}}, [SERVER, RHEL]),
    ({"range": {"os_distro": {"gte": "e", "lt": "s"}}}, [RHEL]),
    ({"range": {"created_at": {"gt": "2024-03"}}}, [RHEL]),
    ({"range": {"created_at": {"gte": "2024-05-15||-1M/M"}}}, [RHEL]),
    (
        {
            "range": {
                "created_at": {"gte": "2024-04-02", "time_zone": "+01:00"}
            }
        },
        [RHEL],
    ),
    ({"range": {"created_at": {"lte": "now/d"}}}, ALL),
    ({"exists": {"field": "size"}}, [UBUNTU, SERVER, RHEL]),
    ({"exists": {"field": "description"}}, [DESCRIBED]),
    ({"prefix": {"name": "Ubuntu_"}}, [UBUNTU]),
    ({"prefix": {"name": "serv"}}, [SERVER]),
    ({"prefix": {"os_distro": "*"}}, []),
    ({"wildcard": {"os_distro": "?he*"}}, [RHEL]),
    ({"regexp": {"name.raw": r"[A-Z]{4}\d\.[0-9]|x|"}}, [RHEL]),
    ({"fuzzy": {"os_distro": "debain"}}, [DEBIAN]),
    ({"fuzzy": {"disk_format": "qcow3"}}, [UBUNTU, SERVER]),
    (
        {"query_string": {"query": "(lts server)", "minimum_should_match": 2}},
        [SERVER],
    ),
    ({"bool": {}}, ALL),
    ({"bool": {"must_not": {"term": {"tags": "lts"}}}}, _but(UBUNTU, SERVER)),
    (
        {
            "bool": {
                "filter": [{"term": {"tags": "lts"}}],
                "should": [{"term": {"size": 250}}],
                "minimum_should_match": 1,
            }
        },
        [SERVER],
    ),
    ({"constant_score": {"filter": {"term": {"size": 400}}}}, [RHEL]),
    (
        {"dis_max": {"queries": [{"term": {"size": n}} for n in (100, 400)]}},
        [UBUNTU, RHEL],
    ),
    (_pair("cores", {"range": {"properties.value": {"lt": 10}}}), [UBUNTU]),
    (_pair("cores", {"match": {"properties.value": "rhel"}}), []),
]
_STRINGS = [
    ("*", ALL),
    ("*:*", ALL),
    ("rhel debian", [RHEL, DEBIAN]),
    ("name:ubuntu AND NOT tags:lts", [WHOLE]),
    ("name:ubuntu && !tags:lts", [WHOLE]),
    ("+name:ubuntu -server rhel", [UBUNTU, WHOLE]),
    ("os_distro:ubuntu OR rhel -server", [UBUNTU, RHEL]),
    ("(lts OR rhel -server)^2", [UBUNTU, RHEL]),
    ("created_at:[2024-04 TO 9999-12-31]", [RHEL]),
    ("name:(" + "a OR b -c OR " * 160 + "d)", ALL),
    ("os_distro:(rhel || debian)^3", [RHEL, DEBIAN]),
    ("rhel OR (server AND size:>=250)", [RHEL, SERVER]),
    ("size:{100 TO *]", [SERVER, RHEL]),
    ("cores:[-1 TO 10}", [UBUNTU]),
    ("cores:(>-1 AND <=+9)", [UBUNTU]),
    ("created_at:>2024-03-01||+1M", [RHEL]),
    ("created_at:2024-03-05||/M", [SERVER]),
    ("created_at:2024-04-01T23", [RHEL]),
    ("created_at:>2024-04-02T00:00:00+01:00", [RHEL]),
    ('"ubuntu server"', [DESCRIBED]),
    ('name:"ubuntu server"~2', [SERVER]),
    ("name:Ubuntu_22*", [UBUNTU]),
    ("d?bi*n", [DEBIAN]),
    ("name:/RH.L/", [RHEL]),
    ("debain~", [DEBIAN]),
    ("debain~0", []),
    ("_exists_:description", [DESCRIBED]),
    ("description:*", [DESCRIBED]),
    (r"os_\*:rhel", [RHEL]),
    (r"org\/image\:tag", [PASTED]),
]
_SIMPLE = [
    ("rhel debian", [RHEL, DEBIAN]),
    ("ubuntu + -(lts | parts | builder)", [WHOLE]),
    ('"24.04 server" | deb* | rehl~1', [SERVER, DEBIAN, RHEL]),
    ('))(rhel "', [RHEL]),
]
_TYPED = [
    ("ubuntu 22.04", [UBUNTU]),
    ("rhel 9", [RHEL]),
    ("debian", [DEBIAN]),
    ("DE\u0301BIAN", [DEBIAN]),
    (PASTED, [PASTED]),
    (f"name:{PASTED}", [PASTED]),
    (IMAGES[0]["id"].upper(), [UBUNTU]),
    (CHECKSUM, [UBUNTU]),
    ("Ubuntu - server [24.04", [SERVER]),
    ("ubuntu & server", [SERVER, DESCRIBED]),
    (DESCRIBED, [DESCRIBED]),
    ("os_distro:ubuntu size:>100", [SERVER]),
    # A + that was not escaped in the URL.
    ("created_at:>2024-04-02T00:00:00 01:00", [RHEL]),
    ("created_at:<now 1d", ALL),
    ("", ALL),
]


class QueryTests:
    def test_each_query_finds_what_it_should(self):
        self.load(IMAGES)
        for query, names in _QUERIES:
            with self.subTest(query):
                self.assertFinds(names, query)

    def test_query_strings(self):
        self.load(IMAGES)
        for kind, cases in (
            ("query_string", _STRINGS),
            ("simple_query_string", _SIMPLE),
        ):
            for text, names in cases:
                with self.subTest(text):
                    self.assertFinds(names, {kind: {"query": text}})

    def test_things_are_found_as_people_type_them(self):
        self.load(IMAGES)
        for text, names in _TYPED:
            with self.subTest(text):
                answer = self.alice.ok("GET", "/v2/search", params={"q": text})
                found = [h["_source"]["name"] for h in answer["hits"]["hits"]]
                self.assertEqual(sorted(names), sorted(found), text)

    def test_lists_in_a_url_are_repeated_or_json_or_have_commas(self):
        self.load(IMAGES)
        many = ",".join(f"property_{n}" for n in range(99))
        for parameters in (
            'sort={"size":"desc"}&_source=["size"]',
            f"sort=size:+desc,&fields={many},size",
            "sort=size:desc&fields=size&visibility=public&visibility=shared",
        ):
            answer = self.alice.ok("GET", f"/v2/search?size=1&{parameters}")
            self.assertEqual(
                {"size": 400}, answer["hits"]["hits"][0]["_source"]
            )

    def test_a_url_is_checked_as_a_body_is(self):
        for parameters, mentioned in (
            ('query={"term":{"size":1,"size":2}}', "'size' stands twice"),
            ('query={"term":{"size":NaN}}', "'NaN' is not a finite"),
            ("q=" + "a" * 2**19, "over 524288 bytes"),
        ):
            answer = self.alice.get(f"/v2/search?{parameters}")
            self.assertEqual(400, answer.status_code)
            self.assertIn(mentioned, answer.json()["error"]["message"])

    def test_a_pasted_url_or_path_is_no_regular_expression(self):
        url = "https://mirror.example/pub/disk-9.img?raw=1"
        self.load(
            [search_case.image("one", source=url), search_case.image("two")]
        )
        for text in (url, f"source:{url} one", "/pub/disk-9.img", "/on./"):
            self.assertFinds(["one"], q=text)

    def test_whole_name_then_name_words_then_tags_then_the_rest(self):
        self.load(IMAGES)
        for body in (
            {"q": "Ubuntu"},
            {"query": {"query_string": {"query": "ubuntu"}}},
            {"query": {"simple_query_string": {"query": "ubuntu"}}},
            {"query": _multi("ubuntu")},
        ):
            found = self.ranked(**body)
            self.assertEqual(WHOLE, found[0])
            self.assertEqual({UBUNTU, SERVER}, set(found[1:3]))
            self.assertEqual([TAGGED, DESCRIBED], found[3:])
        self.assertFinds(NAMED, q="ubuntu", min_score=5)

    def test_source_is_the_image_as_glance_shows_it_without_locations(self):
        self.load(IMAGES)
        for caller in (self.alice, self.admin):
            for hit in self.search(caller)["hits"]["hits"]:
                shown = caller.image(hit["_id"])
                del shown["locations"]
                shown.pop("direct_url", None)
                shown["tags"].sort()
                self.assertEqual(shown, hit["_source"])

    def test_source_can_be_narrowed_or_have_the_specifications_keys(self):
        self.load(IMAGES)

        def hit(**keys):
            return self.search(q="rhel", **keys)["hits"]["hits"][0]

        self.assertNotIn("_source", hit(_source=False))
        self.assertEqual({"size": 400}, hit(fields=["size"])["_source"])
        narrowed = {"include": "min_*", "exclude": ["*ram"]}
        self.assertEqual({"min_disk": 0}, hit(_source=narrowed)["_source"])
        self.assertEqual(
            {
                "is_public": True,
                "property": ["cores_128", "os_distro_rhel"],
                "properties": [{"name": "cores"}, {"name": "os_distro"}],
            },
            hit(_source="is_public,property,properties.name")["_source"],
        )
        self.assertIsInstance(hit(version=True)["_version"], int)

    def test_names_sort_whole_and_numbers_in_properties_as_numbers(self):
        self.load(IMAGES)
        for keys in ("name", "trait:HW,properties.size:dsc,name"):
            self.assertEqual(sorted(ALL), self.ranked(sort=keys))
        self.assertEqual(sorted(ALL)[::-1], self.ranked(sort="name.raw:desc"))
        self.assertEqual(
            sorted(ALL)[2:5], self.ranked(sort="name", offset=2, size=3)
        )
        rest = sorted(_but(UBUNTU, SERVER, RHEL, DEBIAN))
        for order, expected in (
            ("asc", [UBUNTU, SERVER, RHEL, DEBIAN, *rest]),
            ("desc", [RHEL, SERVER, UBUNTU, DEBIAN, *rest]),
            ({"missing": "_first"}, [*rest, DEBIAN, UBUNTU, SERVER, RHEL]),
        ):
            found = self.ranked(sort=[{"cores": order}, "name"])
            self.assertEqual(expected, found)

    def test_date_math_on_a_field_of_text_is_refused(self):
        self.load(IMAGES)
        for bound in ("now", "now-10y", "2024-05-01||+1M"):
            query = {"range": {"built_on": {"lte": bound}}}
            self.assertRefused("built_on", query=query)
        self.assertFinds([], {"range": {"built_on": {"lte": "nowhere"}}})

    def walk(self, step, **body):
        found, after = [], None
        while hits := self.search(**body, size=step, search_after=after)[
            "hits"
        ]["hits"]:
            found += [hit["_id"] for hit in hits]
            after = hits[-1]["sort"]
            self.assertEqual(len(found), len(set(found)), str(body))
        return found

    def test_search_after_gives_the_order_of_one_page(self):
        self.load(IMAGES)
        for sort in (
            None,
            "size",
            {"size": {"order": "desc", "missing": "_first"}},
            ["protected:desc", "created_at"],
            "checksum",
            "checksum:desc",
            {"checksum": {"missing": "_first"}},
            ["cores:desc", "tags"],
            "unknown",
        ):
            with self.subTest(sort):
                page = self.search(sort=sort)["hits"]["hits"]
                self.assertEqual(
                    [hit["_id"] for hit in page], self.walk(3, sort=sort)
                )

    def test_highlights_are_escaped(self):
        self.load(IMAGES)

        def marked(text, **options):
            answer = self.search(q=text, highlight=options, sort="name")
            return answer["hits"]["hits"][0].get("highlight")

        self.assertEqual(
            {
                "name": ["<em>tools</em> &lt;b&gt;"],
                "description": [
                    "Made from &lt;<em>Ubuntu</em>&gt; &amp; server parts"
                ],
            },
            marked("tools ubuntu", fields={"*": {}}),
        )
        self.assertEqual(
            {"name": ["[Débian]"]},
            marked("debain~", fields=["name"], pre_tags=["["], post_tags="]"),
        )
        self.assertEqual(
            {"description": [" &amp; <em>server</em> pa"]},
            marked("tools serv*", fields="description", fragment_size=12),
        )
        self.assertEqual(
            {"name": ["<em>RHEL</em>9.4"]},
            marked(
                "os_distro:rhel",
                fields=["name", *map(str, range(99))],
                highlight_query={"query_string": {"query": "rhel"}},
            ),
        )
        self.assertIsNone(marked("os_distro:rhel", fields="name"))
        self.assertEqual(
            {"name": ["<em>RHEL</em>9.4"]},
            marked("os_distro:rhel", fields="name", require_field_match=False),
        )

    def test_index_and_type_take_lists_commas_and_wildcards(self):
        self.load(IMAGES)
        for keys in (
            {"index": "glance,search", "type": "ima*"},
            {"index": ["_all"], "type": ["OS::Glance::Image", "metadef"]},
            {"index": "s*", "type": "_all"},
            {"index": None, "type": None},
        ):
            self.assertFinds(ALL, **keys)
        self.assertRefused("'.security'", index=".security")
        self.assertRefused("'volume'", type="volume")

    def test_mistakes_are_named(self):
        self.load(IMAGES)
        for mentioned, body in (
            ("'sizes'", {"sizes": 1}),
            ("not both", {"from": 1, "offset": 1}),
            ("sort is 'size:dsc'", {"sort": "size:dsc"}),
            ("sort is '-size'", {"sort": "-size"}),
            ("sort is 'cores desc'", {"sort": "cores desc"}),
            ("size is -1", {"size": -1}),
            ("'everyone'", {"visibility": "everyone"}),
            ("'size' takes a number, not 'big'", {"q": "size:big"}),
            (
                "'size' takes a number",
                {"q": "size:big", "type": "image,metadef"},
            ),
            ("'created_at'", {"q": "created_at:>yesterday"}),
            ("'analyzer'", {"query": _multi("x", analyzer="simple")}),
            ("Lucene", {"query": {"query_string": {"query": "(a"}}}),
            ("has no )", {"query": {"regexp": {"name": "(a"}}}),
            ("query.bool.must[0]", {"query": {"bool": {"must": [1]}}}),
            ("'tags'", {"query": {"nested": {"path": "tags", "query": {}}}}),
            (
                "search_after",
                {"sort": "size", "search_after": ["x", "image/1"]},
            ),
        ):
            with self.subTest(body):
                self.assertRefused(mentioned, **body)

    def test_requests_past_a_limit_are_refused(self):
        self.load(IMAGES)
        deep, nested = {"match_all": {}}, {}
        for _ in range(21):
            deep = {"bool": {"must": deep}}
        for _ in range(6):
            nested = {"a": {"terms": {"field": "id"}, "aggs": nested}}
        wide = [{"term": {"size": n}} for n in range(501)]
        fine = {"histogram": {"field": "size", "interval": 1e-6}}
        cubed = {}
        for _ in range(3):
            filters = {"filters": [{"match_all": {}}] * 150}
            cubed = {"a": {"filters": filters, "aggs": cubed}}
        least = {"min": {"field": "size"}}

        def inside(names):
            inner = dict.fromkeys(names, least)
            return {"aggs": {"a": {"terms": {"field": "id"}, "aggs": inner}}}

        labelled = {"filters": {"filters": {"x" * 301: {"match_all": {}}}}}
        self.assertFinds(ALL[:3], {"bool": {"should": wide[:500]}})
        self.search(**inside(f"{n:0100}" for n in range(20)))
        for mentioned, body in (
            ("levels of queries", {"query": deep}),
            ("levels of queries", {"q": "(" * 2000 + "a" + ")" * 2000}),
            ("clauses", {"query": {"bool": {"should": wide}}}),
            ("clauses", {"q": "word " * 500}),
            ("4096 characters", {"q": "a" * 4097}),
            ("values in", {"query": {"terms": {"id": ["a"] * 10_001}}}),
            ("repeats", {"q": "/((a{999}){999}){999}/"}),
            ("repeats", {"q": "/a" + "+" * 40 + "/"}),
            ("too complex", {"q": "name:*a" + "?" * 40}),
            ("from + size", {"from": 9_999, "size": 2}),
            ("levels of aggregations", {"aggs": nested}),
            ("buckets", {"aggs": {"a": fine}}),
            ("many buckets", {"aggs": cubed}),
            ("written out", {"query": {"regexp": {"name": r"\w" * 150}}}),
            ("directly inside", inside(map(str, range(21)))),
            ("100 characters", inside(["x" * 101])),
            ("300 characters", {"aggs": {"a": labelled}}),
        ):
            with self.subTest(mentioned):
                self.assertRefused(mentioned, **body)
        huge = self.alice.post("/v2/search", json={"q": "a" * 2**20})
        self.assertEqual(413, huge.status_code)
