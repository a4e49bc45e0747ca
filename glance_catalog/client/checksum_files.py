"""Finds a file's digest in the checksum file that its vendor publishes."""

import codecs
from collections.abc import Iterator
from concurrent import futures
import dataclasses
import os
import posixpath
import re
import threading
from typing import Any
import unicodedata

import requests

from glance_catalog import digests
from glance_catalog.client import errors

MAX_BYTES = 4 << 20
_LONGEST_LINE = 4096
_TIMEOUT = 60
_TOTAL_SECONDS = 120
_NAMES_SHOWN = 5
# Before 2.6, urllib3 unpacks all that it reads, to 1,000 times the size.
_READ = 4096

_HEX = "(?P<hex>[0-9a-fA-F]{32,128})"
_TAG = r"(?P<tag>[A-Za-z][\w/-]*)"
_FORMS = tuple(
    re.compile(form)
    for form in (
        rf"{_TAG} ?\((?P<name>.+)\) ?= ?{_HEX}",  # BSD and OpenSSL
        rf"(?:{_TAG}: ?)?{_HEX}(?:\s+\*?(?P<name>.+))?",  # GNU, or no name
    )
)
# Gentoo says above each GNU line which algorithm it is of.
_HEADING = re.compile(rf"# {_TAG} HASH")
_SIGNED = re.compile(
    r"^-----BEGIN PGP SIGNED MESSAGE-----(.*?)"
    r"(?:^-----BEGIN PGP SIGNATURE-----|\Z)",
    re.MULTILINE | re.DOTALL,
)
_LOOKS_LIKE_DIGEST = re.compile(r"(?:[\w-]+:[^/\\]*|[0-9a-fA-F]{16,})")


@dataclasses.dataclass(frozen=True)
class _Entry:
    # None: the line names no file.
    name: str | None
    # None: of an algorithm that the Image service does not have.
    digest: digests.Digest | None


def resolve(given: str, name: str | None) -> digests.Digest:
    """Return the digest that is given, or that a path or URL has for name."""
    if given.lower().startswith(("http://", "https://")):
        return find(_download(given), name)
    try:
        return digests.guess(given)
    except ValueError as error:
        if _LOOKS_LIKE_DIGEST.fullmatch(given) and not os.path.exists(given):
            raise errors.ClientError(
                f"The checksum is not a digest: {error}."
            ) from None
    try:
        with open(given, "rb") as file:
            return find(file.read(MAX_BYTES + 1), name)
    except (OSError, ValueError) as error:
        raise errors.ClientError(
            f"The checksum '{given}' is not a digest, a URL or a file that "
            f"can be read: {getattr(error, 'strerror', error)}."
        ) from None


def find(content: bytes, name: str | None) -> digests.Digest:
    """Return the strongest digest of that file, or of the only one listed."""
    if len(content) > MAX_BYTES:
        raise errors.ClientError(
            f"The checksum file is larger than {MAX_BYTES >> 20} MiB. Is it "
            "the image itself?"
        )
    text = _decode(content)
    entries = list(_entries(text))
    if not entries:
        page = text.lstrip().startswith("<")
        raise errors.ClientError(
            f"The checksum file {'is a web page, and ' if page else ''}has "
            "no line like 'DIGEST  NAME' or 'SHA256 (NAME) = DIGEST'."
        )
    found = {entry.digest for entry in _about(entries, name)}
    what = f"'{name}'" if name else "the file"
    for algorithm in digests.ALGORITHMS:
        same = [each for each in found if each and each.algorithm == algorithm]
        if len(same) > 1:
            raise errors.ClientError(
                f"The checksum file has {len(same)} different {algorithm} "
                f"digests for {what}. Give the digest itself."
            )
        if same:
            return same[0]
    raise errors.ClientError(
        f"The checksum file has no whole digest for {what} in any of "
        f"{', '.join(digests.ALGORITHMS)}."
    )


def _close_redirect(answer: requests.Response, **_: Any) -> None:
    """Keep requests from reading a redirect's body, which has no limit."""
    if answer.is_redirect:
        answer.close()


def _download(url: str) -> bytes:
    """Wait for a thread, since each byte starts requests' timeout anew."""
    outcome: futures.Future[bytes] = futures.Future()
    given_up = threading.Event()

    def run() -> None:
        try:
            outcome.set_result(_receive(url, given_up))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        return outcome.result(_TOTAL_SECONDS)
    except futures.TimeoutError:
        raise errors.ClientError(
            "The checksum file could not be downloaded: it took over "
            f"{_TOTAL_SECONDS} seconds."
        ) from None
    finally:
        given_up.set()


def _receive(url: str, given_up: threading.Event) -> bytes:
    content = bytearray()
    hooks = {"response": _close_redirect}
    try:
        with requests.get(
            url, stream=True, timeout=_TIMEOUT, hooks=hooks
        ) as answer:
            answer.raise_for_status()
            for chunk in answer.iter_content(_READ):
                content += chunk
                if len(content) > MAX_BYTES or given_up.is_set():
                    break
    except (requests.RequestException, ValueError) as error:
        raise errors.ClientError(
            f"The checksum file could not be downloaded: {error}"
        ) from None
    return bytes(content)


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    # Files that were joined have a byte order mark in the middle.
    return re.sub("\r\n?", "\n", re.sub("[\ufeff\x1a]", "", text))


def _entries(text: str) -> Iterator[_Entry]:
    # Whoever has checked the signature has checked only what it covers.
    if signed := _SIGNED.findall(text):
        text = re.sub("(?m)^- ", "", "\n".join(signed))
    heading = None
    for line in map(str.strip, text.split("\n")):
        if len(line) > _LONGEST_LINE:
            continue
        if found := _HEADING.fullmatch(line):
            heading = found["tag"]
        for form in _FORMS:
            # GNU marks a line whose name has escapes with a backslash.
            if found := form.fullmatch(line.removeprefix("\\")):
                name = found["name"]
                yield _Entry(
                    None if name in (None, "-", "stdin") else _path(name),
                    _digest(found["tag"] or heading, found["hex"]),
                )
                break


def _path(name: str) -> str:
    # macOS may write an accent as a character of its own.
    name = unicodedata.normalize("NFC", name)
    return posixpath.normpath(name.replace("\\", "/"))


def _digest(tag: str | None, value: str) -> digests.Digest | None:
    if tag:
        algorithm = tag.lower().replace("sha2-", "sha").replace("-", "")
        value = f"{algorithm}:{value}"
    try:
        return digests.guess(value)
    except ValueError:
        return None


def _about(entries: list[_Entry], name: str | None) -> list[_Entry]:
    """Return the file's entries. A path is matched by its longest ending."""
    names = list(dict.fromkeys(entry.name for entry in entries if entry.name))
    if not names or (name is None and len(names) == 1):
        return entries
    parts = _path(name).split("/") if name else []
    for start in range(len(parts)):
        ending = "/".join(parts[start:])
        if exact := [entry for entry in entries if entry.name == ending]:
            return exact
    if below := [
        entry
        for entry in entries
        if entry.name and [posixpath.basename(entry.name)] == parts[-1:]
    ]:
        return below
    listed = ", ".join(names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        listed += f" and {len(names) - _NAMES_SHOWN} more"
    problem = f"no line for '{parts[-1]}'" if parts else "several files"
    raise errors.ClientError(
        f"The checksum file has {problem}. It lists {listed}. Choose one "
        "with --checksum-entry."
    )
