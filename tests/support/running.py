"""`shunter serve` as a process, and a plain HTTP client for it."""

import http.client
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

from prometheus_client.parser import text_string_to_metric_families

SHUNTER = [sys.executable, "-m", "shunter"]
PATIENCE_S = 120


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


def shunter(*arguments, env=None, **options):
    command = [*SHUNTER, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE_S, env=os.environ | (env or {}), **options
    )


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


class Agent:
    def __init__(self, folder, arguments=(), env=None, data=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.data, self.log_file = data or folder / "data", folder / "log"
        self.arguments, self.env = list(map(str, arguments)), env or {}
        self.port, self.process = 0, None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        """Again, after `kill` or `stop`, it takes the same port and data."""
        command = [*SHUNTER, "serve", *self.arguments, "--data", str(self.data), "--port", str(self.port)]
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | self.env)

        def ready():
            assert self.process.poll() is None, self.log_file.read_text()
            return self.logged("ready")

        self.port = int(wait_for(ready, "the agent")[0]["url"].rpartition(":")[2])
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def logged(self, message):
        *whole, _ = self.log_file.read_text().split("\n")
        lines = [json.loads(line) for line in whole if line.startswith("{")]
        return [line for line in lines if line["message"] == message]

    def open(self, method, path, body=None, headers=None):
        """The response, unread. The token is sent unless `headers` are given."""
        token = self.env.get("SHUNTER_TOKEN")
        if headers is None:
            headers = {"Authorization": f"Bearer {token}"} if token else {}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        connection.request(method, path, body, {"Connection": "close"} | headers)
        return connection.getresponse()

    def request(self, method, path, body=None, headers=None):
        with self.open(method, path, body, headers) as response:
            return Answer(response.status, response.headers, response.read())

    def get(self, path, headers=None):
        return self.request("GET", path, headers=headers)

    def post(self, path, value=None, headers=None):
        return self.request("POST", path, value if isinstance(value, bytes) else json.dumps(value), headers)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics").body.decode())
        samples = [each for family in families for each in family.samples if each.name == name]
        return next((each.value for each in samples if each.labels == labels), None)


def next_plan(stream):
    """From server-sent events: the next id, and its plan."""
    fields = {}
    while "data" not in fields:
        line = stream.readline()
        assert line, "the stream ended"
        name, _, value = line.decode().partition(": ")
        fields[name] = value
    return int(fields["id"]), json.loads(fields["data"])
