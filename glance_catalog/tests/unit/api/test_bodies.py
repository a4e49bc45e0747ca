"""JSON bodies as people send them."""

import gzip
import io

import testtools
import webob

from glance_catalog import errors
from glance_catalog.api import bodies


def read(body, content_type=None, limit=1000):
    request = webob.Request.blank("/", method="POST", body=body)
    if content_type:
        request.headers["Content-Type"] = content_type
    return bodies.read_json(request, limit)


class ReadJsonTest(testtools.TestCase):
    def test_marked_or_declared_encodings_give_the_same_text(self):
        for encoding, content_type in (
            ("utf-8", None),
            ("utf-8", "application/x-www-form-urlencoded"),
            ("utf-8-sig", "application/json"),
            ("utf-8-sig", "application/json; charset=ISO-8859-1"),
            ("utf-16", "application/json; charset=utf-8"),
            ("utf-8", "application/json; charset*=a''b; charset*0=c"),
            ("utf-16-be", None),
            ("utf-32", None),
            ("latin-1", "application/json; charset=ISO-8859-1"),
            ("cp1252", 'text/plain; CHARSET="windows-1252"'),
        ):
            body = '{"q": "Débian"}\r\n'.encode(encoding)
            self.assertEqual({"q": "Débian"}, read(body, content_type))

    def test_empty_body_is_none(self):
        self.assertIsNone(read(b" \n"))

    def test_bad_body_is_refused_with_its_cause(self):
        for body, content_type, cause in (
            (b'{"q": "D\xe9bian"}', None, "not valid utf-8"),
            (b"{}", "application/json; charset=idna", "'idna'"),
            (gzip.compress(b"{}"), None, "compressed"),
            (b"{'q': 1}", None, "line 1 column 2"),
            (b'{"a": 1, "a": 2}', None, "'a' stands twice"),
            (b"[NaN]", None, "not a finite number"),
            (b"[1e999]", None, "not a finite number"),
            (b"9" * 5000, None, "too long"),
            (b'{"\\ud800": 1}', None, "surrogate"),
            (b"[" * 102 + b"]" * 102, None, "nested"),
            (b"[" * 100_000, None, "nested"),
        ):
            error = self.assertRaises(
                errors.BadRequest, read, body, content_type, 100_000
            )
            self.assertIn(cause, error.message)

    def test_limit_holds_with_and_without_a_length(self):
        self.assertEqual("abc", read(b'"abc"', limit=5))
        self.assertRaises(errors.TooLarge, read, b'"abcd"', limit=5)
        stream = io.BytesIO(b" " * 1000)
        request = webob.Request.blank(
            "/",
            {"wsgi.input": stream},
            headers={"Transfer-Encoding": "chunked"},
        )
        self.assertRaises(errors.TooLarge, bodies.read_json, request, 5)
        self.assertEqual(6, stream.tell())
