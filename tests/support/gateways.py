"""What stands between the agent and a server in a company: a proxy, and TLS from a private CA."""

import select
import socket
import ssl
import subprocess
import threading
from base64 import b64encode
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit

from .programs import program


class Authority:
    def __init__(self, folder):
        self._folder = folder
        self.file = folder / "ca.pem"
        self._request("ca", "-x509", "-out", "ca.pem", "-addext", "keyUsage=keyCertSign")

    def issue(self, name="IP:127.0.0.1", days=2):
        """A server's TLS context."""
        self._request("leaf", "-out", "leaf.csr")
        (self._folder / "leaf.ext").write_text(f"subjectAltName={name}")
        signed = "x509 -req -in leaf.csr -CA ca.pem -CAkey ca.key -extfile leaf.ext -out leaf.pem"
        self._openssl(*signed.split(), "-days", str(days))
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self._folder / "leaf.pem", self._folder / "leaf.key")
        return context

    def _request(self, name, *options):
        new_key = "req -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        self._openssl(*new_key.split(), "-subj", f"/CN={name}", "-keyout", f"{name}.key", *options)

    def _openssl(self, *arguments):
        command = [program("openssl"), *arguments]
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True)


class _Relay:
    def __init__(self):
        relay = self._relay

        class Handler(BaseRequestHandler):
            def handle(self):
                with suppress(OSError):
                    relay(self.request)

        self._server = ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self._server.daemon_threads = True
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


def _join(client, port, first=b""):
    with socket.create_connection(("127.0.0.1", port)) as server:
        server.sendall(first)
        while True:
            for ready in select.select([client, server], [], [])[0]:
                if not (data := ready.recv(65536)):
                    return
                (server if ready is client else client).sendall(data)


class TlsFront(_Relay):
    """Serves a loopback port over TLS."""

    def __init__(self, port, context):
        self._behind, self._context = port, context
        super().__init__()
        self.url = f"https://127.0.0.1:{self.port}"

    def _relay(self, client):
        with self._context.wrap_socket(client, server_side=True) as secure:
            _join(secure, self._behind)


class ForwardProxy(_Relay):
    """An HTTP proxy to loopback ports, which it records in `reached`."""

    def __init__(self, login=None):
        self.reached = set()
        self._login = login
        super().__init__()
        self.url = f"http://127.0.0.1:{self.port}"

    def _relay(self, client):
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            if not (byte := client.recv(1)):
                return
            head += byte
        if self._login and b64encode(self._login.encode()) not in head:
            client.sendall(b"HTTP/1.1 407 Login needed\r\nContent-Length: 0\r\n\r\n")
            return
        method, target, rest = head.split(b" ", 2)
        url = urlsplit(b"//" + target if method == b"CONNECT" else target)
        self.reached.add(url.port)
        if method == b"CONNECT":
            client.sendall(b"HTTP/1.1 200 Connected\r\n\r\n")
            _join(client, url.port)
        else:
            _join(client, url.port, b" ".join([method, url.path or b"/", rest]))
