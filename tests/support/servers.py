"""Loopback servers that record what they are sent."""

import json
import threading
import time
from collections import deque
from contextlib import suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Request(NamedTuple):
    path: str
    body: object
    headers: dict
    time: float


class Reply(NamedTuple):
    status: int = 200
    body: object = "ok"
    headers: tuple = ()


HANG_UP = Reply(0)


def acknowledge(request):
    """As PagerDuty, Alertmanager or Slack does, by the form of the request."""
    if isinstance(request.body, list):
        return Reply(200, "")
    if key := (request.body or {}).get("dedup_key"):
        return Reply(202, {"status": "success", "message": "Event processed", "dedup_key": key})
    return Reply()


class Server:
    """Answers from `queue` while it lasts, and then from `answer`."""

    def __init__(self, answer=acknowledge):
        self.answer = answer
        self.queue = deque()
        self.requests = []
        self.accepted = []
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(ConnectionError):
                    owner._serve(self)

            do_POST = do_GET

            def log_message(self, *args):
                pass

        class Listener(ThreadingHTTPServer):
            request_queue_size = 128

        self._server = Listener(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def bodies(self):
        return [request.body for request in self.accepted]

    def _serve(self, http):
        length = int(http.headers.get("Content-Length", 0))
        raw = http.rfile.read(length)
        if len(raw) < length:
            return
        request = Request(http.path, json.loads(raw or "null"), dict(http.headers), time.time())
        self.requests.append(request)
        reply = self.queue.popleft() if self.queue else self.answer(request)
        reply = reply if isinstance(reply, Reply) else Reply(200, reply)
        if reply is HANG_UP:
            return
        if reply.status < 300:
            self.accepted.append(request)
        body = (reply.body if isinstance(reply.body, str) else json.dumps(reply.body)).encode()
        http.send_response(reply.status)
        for header in (("Content-Length", len(body)), *reply.headers):
            http.send_header(*header)
        http.end_headers()
        http.wfile.write(body)


class RpcProxy(Server):
    """Forwards to a node, unless `fault(method, params)` returns a reply."""

    def __init__(self, port):
        super().__init__(self._forward)
        self.fault = lambda method, params: None
        self._port = port

    def methods(self):
        return [request.body["method"] for request in self.requests]

    def _forward(self, request):
        if (reply := self.fault(request.body["method"], request.body["params"])) is not None:
            return reply
        node = HTTPConnection("127.0.0.1", self._port)
        node.request("POST", "/", json.dumps(request.body), {"Content-Type": "application/json"})
        answer = node.getresponse().read().decode()
        node.close()
        return answer


def rpc_result(result):
    return Reply(200, {"jsonrpc": "2.0", "id": 1, "result": result})


def rpc_error(status, code, message):
    return Reply(status, {"jsonrpc": "2.0", "id": 1, "error": {"code": code, "message": message}})


def pages(pagerduty):
    return [(event["event_action"], event["dedup_key"]) for event in pagerduty.bodies()]


def per_second(limit, refusal):
    """Returns a function that gives `refusal` once `limit` calls have passed within a second."""
    served, lock = deque(maxlen=limit), threading.Lock()

    def check():
        with lock:
            if len(served) == limit and time.monotonic() - served[0] < 1:
                return refusal
            served.append(time.monotonic())
            return None

    return check
