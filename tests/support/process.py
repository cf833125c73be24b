"""The real command, as a child process."""

import json
import os
import subprocess
import sys
import time
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from oracle_watchdog.demo.anvil import free_port

COMMAND = [sys.executable, "-m", "oracle_watchdog"]


def eventually(condition, seconds=40):
    """The limit only ends a test that has failed; it asserts nothing about speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.03)
    return result


def cli(*arguments, cwd=None, **variables):
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | variables,
        timeout=120,
    )
    assert "Traceback" not in result.stderr
    return result


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def get(port, path):
    """The status and text, or (0, "") while nothing listens."""
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    except OSError:
        return 0, ""
    finally:
        connection.close()


class AgentProcess:
    def __init__(self, rules, *options, name="agent"):
        self.rules = rules
        self.port = free_port()
        self.state = rules.with_name(f"{name}.db")
        self._out, self._err = rules.with_name(f"{name}.out"), rules.with_name(f"{name}.err")
        self._options = ["--json", "--listen", f"127.0.0.1:{self.port}", *options]
        self.process = None

    def start(self, ready=True):
        with self._out.open("a") as out, self._err.open("a") as err:
            command = [*COMMAND, "run", self.rules, "--state", self.state, *self._options]
            self.process = subprocess.Popen(command, stdout=out, stderr=err)
        route = "/readyz" if ready else "/healthz"
        eventually(lambda: self.process.poll() is not None or self.status(route) == 200, 120)
        assert self.process.poll() is None, self.log()
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return self._err.read_text()

    def status(self, path):
        return get(self.port, path)[0]

    def json(self, path):
        return json.loads(get(self.port, path)[1])

    def open_alerts(self):
        return {f"{alert['kind']} {alert['subject']}" for alert in self.json("/api/v1/alerts")}

    def transitions(self):
        return json_lines(self._out.read_text().rpartition("\n")[0])

    def metric(self, name, **labels):
        """The sum of the matching samples, or None."""
        values = [
            sample.value
            for family in text_string_to_metric_families(get(self.port, "/metrics")[1])
            for sample in family.samples
            if sample.name == f"oracle_watchdog_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def wait_polls(self, count=3):
        target = self.metric("polls_total") + count
        eventually(lambda: self.metric("polls_total") >= target)
