"""Portent's HTTP API, through the standard library."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from portent.errors import PortentError

DEFAULT_URL = "http://127.0.0.1:7400"
TIMEOUT_SECONDS = 600
LOOPBACK = ("127.0.0.1", "localhost", "::1")

Query = Mapping[str, str | list[str] | None]
Body = tuple[str, bytes]
"""A media type, and content."""


class NoRedirects(HTTPRedirectHandler):
    """A redirect would hand the API key to whoever it names."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Client:
    def __init__(self, url: str | None = None, api_key: str | None = None) -> None:
        self.url = (url or os.environ.get("PORTENT_URL") or DEFAULT_URL).rstrip("/")
        self._api_key = (api_key or os.environ.get("PORTENT_API_KEY", "")).strip()
        address = urlsplit(self.url)
        if address.scheme not in ("http", "https") or not address.hostname:
            raise PortentError(f"Expected Portent's address, such as {DEFAULT_URL}, not {self.url!r}.")
        if not (self._api_key.isascii() and self._api_key.isprintable()):
            raise PortentError("The API key has characters that a key cannot have. Check PORTENT_API_KEY.")
        self._opener = build_opener(NoRedirects(), ProxyHandler({} if address.hostname in LOOPBACK else None))

    def call(self, *path: str, query: Query | None = None, body: Body | None = None) -> dict[str, Any]:
        with self.open(*path, query=query, body=body) as response:
            answer = parse_object(response.read())
        if answer is None:
            raise PortentError(f"{self.url} answered, but not as Portent does. Check PORTENT_URL.")
        return answer

    @contextmanager
    def open(self, *path: str, query: Query | None = None, body: Body | None = None) -> Iterator[HTTPResponse]:
        """A GET, or with a body a POST."""
        given = {name: value for name, value in (query or {}).items() if value is not None}
        route = "/".join(quote(part, safe="") for part in path)
        request = Request(f"{self.url}/api/v1/{route}?{urlencode(given, doseq=True)}", method="POST" if body else "GET")
        if body and body[1]:
            request.add_header("Content-Type", body[0])
            request.data = body[1]
        if self._api_key:
            request.add_header("Authorization", f"Bearer {self._api_key}")
        try:
            with self._opener.open(request, timeout=TIMEOUT_SECONDS) as response:
                yield response
        except HTTPError as error:
            problem = parse_object(error.read()) or {}
            message = problem.get("detail", f"{self.url} answered {error.code}, and not as Portent does.")
            details = {key: value for key, value in problem.items() if key not in ("type", "title", "status", "detail")}
            raise PortentError(message, error.code, details) from None
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            raise PortentError(f"Cannot reach Portent at {self.url} ({cause}). Start it, or set PORTENT_URL.") from None


def parse_object(content: bytes) -> dict[str, Any] | None:
    try:
        parsed = json.loads(content)
    except ValueError:
        return None
    return parsed if isinstance(parsed, dict) else None


def json_body(content: Mapping[str, object]) -> Body:
    return "application/json", json.dumps({key: value for key, value in content.items() if value is not None}).encode()


def form_body(parts: Iterable[tuple[str, str, bytes]]) -> Body:
    """Each part is a field, a file name and content."""
    boundary = secrets.token_hex(16)
    chunks = []
    for field, name, content in parts:
        escaped = name.replace('"', "%22").replace("\r", "%0D").replace("\n", "%0A")
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="{field}"; filename="{escaped}"\r\n\r\n'
        chunks += [head.encode(), content, b"\r\n"]
    return f"multipart/form-data; boundary={boundary}", b"".join([*chunks, f"--{boundary}--\r\n".encode()])
