"""A local anvil node."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from typing import Any

from ..errors import InputError

NPM_PACKAGE = "@foundry-rs/anvil@1.7.1"
# npm may have to download it first.
_START_SECONDS = 180


class Anvil:
    def __init__(self, port: int) -> None:
        self.port = port
        self.url = f"http://127.0.0.1:{port}"

    def rpc(self, method: str, *params: object) -> Any:
        request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request("POST", "/", request, {"Content-Type": "application/json"})
            reply = json.load(connection.getresponse())
        if "error" in reply:
            raise RuntimeError(f"{method}: {reply['error']}")
        return reply["result"]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def start_anvil(*options: str, program: str | None = None) -> Iterator[Anvil]:
    node = Anvil(free_port())
    command = [*([program] if program else _find()), "--quiet", "--port", str(node.port), *options]
    with tempfile.TemporaryFile() as output:
        # Its own process group, because npm's anvil is a wrapper around the real one.
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
        try:
            if not _comes_up(node, process):
                output.seek(0)
                said = output.read()[-500:].decode(errors="replace").strip()
                raise InputError(f"anvil did not start. {said}")
            yield node
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _find() -> list[str]:
    if found := shutil.which("anvil") or shutil.which("anvil", path="node_modules/.bin"):
        return [found]
    if npm := shutil.which("npm"):
        return [npm, "exec", "--yes", "--ignore-scripts", f"--package={NPM_PACKAGE}", "--", "anvil"]
    raise InputError("the demo needs Foundry's anvil on PATH, or npm to fetch it")


def _comes_up(node: Anvil, process: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            return bool(node.rpc("eth_chainId"))
        time.sleep(0.05)
    return False
