"""Serving a survey's page to a browser on the same machine.

The browser asks for news, and only then is the survey asked to report. Each request has a thread of
its own, so the survey never waits for one.
"""

from __future__ import annotations

import errno
import math
import os
import socketserver
import sys
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from .._plots import PageContents
from .._support.phrases import phrase

_ADDRESS = "127.0.0.1"
_OWN_NAMES = (_ADDRESS, "localhost")
# A browser has left if it has not asked for this long.
_ABSENT_SECONDS = 2.0


class PageServer(socketserver.ThreadingTCPServer):
    """It listens from when it is made, and answers while it is used as a context."""

    daemon_threads, block_on_close = True, False
    allow_reuse_address = sys.platform != "win32"  # There, it would take a port that is in use.

    def __init__(self, port: int, page: str) -> None:
        try:
            super().__init__((_ADDRESS, port), _Handler)
        except OSError as error:
            cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
            text = "cannot listen on port {port}: {cause}; give {serve} another, or 0 for any"
            raise OSError(phrase(text, port=port, cause=cause)) from None
        self.page, self.url = page.encode(), f"http://{_ADDRESS}:{self.server_address[1]}/"
        self._asked = self._waiting = -math.inf  # when a browser last asked, and was up to date
        self._packing, self._packed = threading.Lock(), ("", b"")
        self._sent = ""
        self.publish(PageContents([], note="Waiting for the first samples", is_final=False))

    def __enter__(self) -> PageServer:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        """Give a browser that is there a moment to fetch the last contents."""
        deadline = self._asked + _ABSENT_SECONDS
        while self._sent != self._latest[0] and time.monotonic() < deadline:
            time.sleep(0.05)
        self.shutdown()
        self.server_close()

    @property
    def is_waited_for(self) -> bool:
        """Whether a browser has the latest contents, and wants more."""
        return time.monotonic() < self._waiting + _ABSENT_SECONDS

    def publish(self, contents: PageContents) -> None:
        # A random version cannot be mistaken for one from before a restart.
        self._latest, self._waiting = (os.urandom(8).hex(), contents), -math.inf

    def news(self, known: str) -> tuple[str, bytes] | None:
        """Return the latest version and contents, unless that version is `known`."""
        self._asked = time.monotonic()
        with self._packing:
            version, contents = self._latest
            if version == known:
                self._waiting = self._asked
                return None
            if version != self._packed[0]:
                self._packed = version, contents.as_json().encode()
            return self._packed

    def note_sent(self, version: str) -> None:
        self._sent = version

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], OSError):  # which is a browser that has gone
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 60

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self._is_from_own_page(path):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open {self.server.url} itself")
        elif path == "/":
            self._send(self.server.page, {"Content-Type": "text/html; charset=utf-8"})
        elif path != "/survey.json":
            self.send_error(HTTPStatus.NOT_FOUND)
        elif news := self.server.news(parse_qs(query).get("after", [""])[0]):
            self._send(news[1], {"Content-Type": "application/json", "Survey-Version": news[0]})
            self.server.note_sent(news[0])
        else:
            self._send(b"", {})

    def _is_from_own_page(self, path: str) -> bool:
        """Another site may link to the page, and no more. A tunnel may have changed the port."""
        host = self.headers.get("Host", "")
        is_link = path == "/" and self.headers.get("Sec-Fetch-Dest") == "document"
        return (
            # A site can point its own name at this address, and its origin then matches.
            host.partition(":")[0].lower() in _OWN_NAMES
            and self.headers.get("Origin") in (None, f"http://{host}")
            and (is_link or self.headers.get("Sec-Fetch-Site") in (None, "none", "same-origin"))
        )

    def _send(self, body: bytes, headers: dict[str, str]) -> None:
        self.send_response(HTTPStatus.OK if body else HTTPStatus.NO_CONTENT)
        always = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
        for name, value in (headers | always).items():
            self.send_header(name, value)
        if body:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is the survey's."""
