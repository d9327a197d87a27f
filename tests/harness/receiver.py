"""An HTTP endpoint on loopback that records what the webhook sends, and answers as it is told."""

import json
import socket
import ssl
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

HANG = 0


@dataclass
class Request:
    path: str
    headers: dict[str, str]
    body: Any
    time: float
    status: int = HANG


class Receiver:
    """`answer` gives each request's status, or HANG for no answer. Use it in a `with`.

    `listener` is a new socket to listen on, such as one of another network namespace."""

    def __init__(self, tls: ssl.SSLContext | None = None, listener: socket.socket | None = None) -> None:
        self.answer: Callable[[Request], int] = lambda _: 200
        self.answer_headers: dict[str, str] = {}
        self.requests: list[Request] = []
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler(), bind_and_activate=False)
        if listener:
            self._server.socket.close()
            self._server.socket = listener
        self._server.server_bind()
        self._server.server_activate()
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> "Receiver":
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def accepted(self) -> list[Any]:
        """The bodies that were answered with a success, in order."""
        return [request.body for request in self.requests if request.status // 100 == 2]

    def _serve(self, exchange: BaseHTTPRequestHandler) -> None:
        body = json.loads(exchange.rfile.read(int(exchange.headers["Content-Length"])))
        request = Request(exchange.path, dict(exchange.headers), body, time.monotonic())
        request.status = self.answer(request)
        self.requests.append(request)
        if request.status == HANG:
            self._closing.wait()
            return
        # Many servers quote the path in their errors, and the path is a secret.
        reply = f"POST {exchange.path}".encode()
        exchange.send_response(request.status)
        for name, value in {**self.answer_headers, "Content-Length": str(len(reply))}.items():
            exchange.send_header(name, value)
        exchange.end_headers()
        exchange.wfile.write(reply)

    def _handler(self) -> type[BaseHTTPRequestHandler]:
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                serve(self)

            def log_message(self, *_: Any) -> None:
                pass

        return Handler
