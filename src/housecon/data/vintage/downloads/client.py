"""Asking a web address for its content, on `requests`: politely, with retries, and whole or not at all."""

import gzip
import io
import ssl
import time
import zlib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter

from housecon.data.readers.tables import MAX_FILE_BYTES

PAUSE = 2.0
"""Seconds between requests to one host. ONS needs the longest pause, so that one is used for every host."""
MAX_WAIT = 120
"""The longest Retry-After, in seconds, that is waited for."""
MAX_TIMEOUTS = 20
"""A whole download may last this many times the time-out, so that a very slow one cannot go on for ever."""
_TRANSIENT = (202, 403, 408, 425, 429, 500, 502, 503, 504)
"""Statuses worth a retry. A 202 says that the file is not ready yet, and the OBR answers quick requests with a 403."""


class DownloadError(Exception):
    """A download failed. ``status`` is the HTTP status if the server refused, and otherwise 0."""

    def __init__(self, reason: str, status: int = 0) -> None:
        super().__init__(reason)
        self.status = status


class _TransientError(DownloadError):
    """A fault that may be gone when the server is asked again."""

    wait = 0.0


class _UnreachableError(_TransientError):
    """No connection could be made."""


@dataclass(frozen=True)
class Reply:
    url: str
    content: bytes | None
    """None if the server says that the copy which we hold is still current."""
    etag: str = ""
    last_modified: str = ""


class _PoliteAdapter(HTTPAdapter):
    """Paces requests and refuses insecure or off-mirror addresses. It sees every request, including redirects."""

    def __init__(self, mirror: str | None) -> None:
        super().__init__()
        self._mirror = mirror
        self._answered: dict[str | None, float] = {}
        self.secure = False
        """Whether the address first asked for was an https one."""

    def send(self, request: requests.PreparedRequest, *args: Any, **kwargs: Any) -> requests.Response:
        address = urlsplit(str(request.url))
        if self.secure and address.scheme != "https":
            raise DownloadError("the address leads to one that is not secure")
        if self._mirror and _server(str(request.url)) != _server(self._mirror):
            raise DownloadError(f"the mirror redirects to {address.hostname}, and no other server may be asked")
        if not self._mirror and address.hostname in self._answered:
            time.sleep(max(self._answered[address.hostname] + PAUSE - time.monotonic(), 0))
        try:
            return super().send(request, *args, **kwargs)
        finally:
            self._answered[address.hostname] = time.monotonic()

    @cached_property
    def _trusted(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        """Trust the system's certificates too, because that is where an office installs its proxy's certificate."""
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        return host, {**pool, "ssl_context": self._trusted} if host["scheme"] == "https" else pool


class Client:
    """A session that takes its proxies from the environment. Given a ``mirror``, it asks no other server."""

    def __init__(self, agent: str, timeout: float, retries: int, mirror: str | None = None) -> None:
        self.mirror, self._timeout, self._retries = mirror, timeout, retries
        self._session, self._adapter = requests.Session(), _PoliteAdapter(mirror)
        self._session.headers.update({"User-Agent": agent, "Accept-Encoding": "gzip"})
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, self._adapter)
        self._closed: dict[str, str] = {}
        """The servers that are not to be asked again, and why."""
        self._failures: Counter[str] = Counter()

    def close(self) -> None:
        self._session.close()

    def get(self, url: str, etag: str = "", last_modified: str = "") -> Reply:
        """The content, unless it is still the version that ``etag`` or ``last_modified`` describes."""
        server = _server(url)
        if server in self._closed:
            raise DownloadError(f"not requested, because earlier {self._closed[server]}")
        conditions = {"If-None-Match": etag} if etag else {"If-Modified-Since": last_modified} if last_modified else {}
        # A server that has failed for three files in a row is down, and waiting for each of the rest would not help.
        attempt, retries = 0, self._retries if self._failures[server] < 3 else 0
        while True:
            try:
                reply = self._once(url, conditions)
            except _TransientError as fault:
                if attempt == retries or fault.wait > MAX_WAIT:
                    self._failures[server] += 1
                    if isinstance(fault, _UnreachableError) or fault.status == 429 or fault.wait > MAX_WAIT:
                        self._closed[server] = str(fault)
                    raise
                time.sleep(max(fault.wait, min(2**attempt, MAX_WAIT)))
                attempt += 1
            else:
                self._failures[server] = 0
                return reply

    def _once(self, url: str, conditions: Mapping[str, str]) -> Reply:
        self._adapter.secure = urlsplit(url).scheme == "https"
        try:
            with self._session.get(url, headers=dict(conditions), timeout=self._timeout, stream=True) as response:
                if conditions and response.status_code == HTTPStatus.NOT_MODIFIED:
                    return Reply(url, None)
                if response.status_code != HTTPStatus.OK:
                    raise _refusal(response)
                headers = response.headers
                return Reply(url, self._body(response), headers.get("ETag", ""), headers.get("Last-Modified", ""))
        except requests.exceptions.SSLError:
            raise DownloadError("the connection is not trusted; name your certificates in REQUESTS_CA_BUNDLE") from None
        except requests.exceptions.ProxyError:
            raise _UnreachableError("the proxy could not be reached, or refused the request") from None
        except requests.ReadTimeout:
            raise _TransientError(f"the server was silent for {self._timeout:g} seconds") from None
        except requests.ConnectionError as error:
            if error.args and isinstance(error.args[0], urllib3.exceptions.MaxRetryError):
                raise _UnreachableError("the server could not be reached") from None
            raise _TransientError("the server broke off the connection") from None
        except (OSError, ValueError) as error:
            raise DownloadError(str(error)) from None

    def _body(self, response: requests.Response) -> bytes:
        promised, content = response.raw.length_remaining or 0, bytearray()
        deadline = time.monotonic() + MAX_TIMEOUTS * self._timeout
        # Gzip is left for `_unpacked`, which notices a stream that is cut short, as urllib3 does not.
        decode = "gzip" not in response.headers.get("Content-Encoding", "").lower()
        try:
            while max(promised, len(content)) <= MAX_FILE_BYTES and (chunk := response.raw.read1(2**20, decode)):
                content += chunk
                if time.monotonic() > deadline:
                    raise _TransientError(f"it took more than {MAX_TIMEOUTS * self._timeout:g} seconds")
        except urllib3.exceptions.HTTPError:
            raise _TransientError(f"the download stopped after {len(content):,} bytes") from None
        check_size(max(promised, len(content)))
        if not content:
            raise _TransientError("the server sent nothing")
        return _unpacked(_unpacked(bytes(content)))  # a .gz file may be gzipped again in transit


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise DownloadError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")


def _unpacked(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise _TransientError("the gzip body is cut short or damaged") from None
    check_size(len(content))
    return content


def _refusal(response: requests.Response) -> DownloadError:
    reason = f"the server answered {response.status_code} {response.reason}".strip()
    if response.status_code not in _TRANSIENT:
        return DownloadError(reason, response.status_code)
    fault = _TransientError(reason, response.status_code)
    with suppress(urllib3.exceptions.InvalidHeader):
        fault.wait = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    return fault


def _server(url: str) -> str:
    address = urlsplit(url)
    return f"{address.hostname}:{address.port or (443 if address.scheme == 'https' else 80)}"
