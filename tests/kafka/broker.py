"""One real Kafka node on loopback, run from the jars in Maven Central. `make kafka` runs this module."""

import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import trustme
from cryptography.hazmat.primitives import serialization

POM = Path(__file__).with_name("pom.xml")
BUILD = Path(__file__).parents[2] / "build" / "kafka"
USER, PASSWORD = "shunter", "only-for-tests-7c1f"
LISTENERS = ("PLAINTEXT", "SSL", "SASL_SSL", "SASL_PLAINTEXT", "CONTROLLER")
MISSING = "needs Java 17 and Maven (Debian: apt-get install default-jre-headless maven)"


def available():
    return bool(shutil.which("java") and shutil.which("mvn"))


def free_ports(count):
    """Ports below the range that outgoing connections draw from, so that one stays free while its server restarts."""
    found = []
    for port in range(10_000 + int.from_bytes(os.urandom(2)) % 20_000, 32_768):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        found.append(port)
        if len(found) == count:
            return found
    raise OSError("no free ports")


def classpath():
    listing = BUILD / f"classpath-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if not listing.exists() or not all(Path(jar).exists() for jar in listing.read_text().split(os.pathsep)):
        BUILD.mkdir(parents=True, exist_ok=True)
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath"
        subprocess.run(["mvn", "-q", "-B", "-f", POM, goal, f"-Dmdep.outputFile={listing}"], check=True)
    return listing.read_text()


class Broker:
    """Listens in the clear, with mutual TLS, and with SASL (PLAIN and SCRAM) with and without TLS."""

    def __init__(self, folder, port=None, java_options=("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")):
        self.folder = Path(folder)
        self.ports = dict(zip(LISTENERS, free_ports(len(LISTENERS)), strict=True))
        self.ports["PLAINTEXT"] = port or self.ports["PLAINTEXT"]
        self.address = self.address_of("PLAINTEXT")
        self.ca, self.client_pem = self.folder / "ca.pem", self.folder / "client.pem"
        self._java = ["java", "-Xmx1g", *java_options, "-cp", classpath()]
        self._config, self._log = self.folder / "server.properties", self.folder / "broker.log"
        self._process = None
        self._issue_certificates()
        self._config.write_text("".join(f"{key}={value}\n" for key, value in self._properties().items()))
        users = [f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)]
        formatting = ["kafka.tools.StorageTool", "format", "-t", "c2h1bnRlci10ZXN0cy0wMQ", "-c", self._config, *users]
        with self._log.open("ab") as log:
            subprocess.run([*self._java, *formatting], check=True, stdout=log, stderr=log)

    def address_of(self, listener):
        return f"127.0.0.1:{self.ports[listener]}"

    def start(self):
        """Returns once the node takes requests; at once, if it is running."""
        if self._process is not None:
            return
        with self._log.open("wb") as log:
            self._process = subprocess.Popen([*self._java, "kafka.Kafka", self._config], stdout=log, stderr=log)
        deadline = time.monotonic() + 180
        while b"Kafka Server started" not in self._log.read_bytes():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"the broker did not start:\n{self._log.read_text()[-3000:]}")
            time.sleep(0.1)

    def kill(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def _issue_certificates(self):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca)
        authority.issue_cert(USER).private_key_and_cert_chain_pem.write_to_path(self.client_pem)
        server = authority.issue_cert("127.0.0.1")
        key = serialization.load_pem_private_key(server.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(  # the only form of key that Kafka reads
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        (self.folder / "server.pem").write_bytes(pkcs8 + server.cert_chain_pems[0].bytes())

    def _properties(self):
        listeners = [f"{name}://{self.address_of(name)}" for name in LISTENERS]
        plain = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        logins = {"plain": plain, "scram-sha-256": scram, "scram-sha-512": scram}
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{self.address_of('CONTROLLER')}",
            "controller.listener.names": "CONTROLLER",
            "listeners": ",".join(listeners),
            "advertised.listeners": ",".join(listeners[:-1]),
            "listener.security.protocol.map": ",".join(f"{name}:{name}" for name in LISTENERS[:-1])
            + ",CONTROLLER:PLAINTEXT",
            "log.dirs": self.folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 4000,  # a restarted node waits this long for its last registration to lapse
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.folder / "server.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca,
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            **{
                f"listener.name.{listener}.{mechanism}.sasl.jaas.config": login
                for listener in ("sasl_ssl", "sasl_plaintext")
                for mechanism, login in logins.items()
            },
        }


def main():
    if not available():
        sys.exit(f"The broker {MISSING}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 9092
    with (
        suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="shunter-kafka-") as folder,
        Broker(folder, port) as broker,
    ):
        print(f"Kafka is at {broker.address}. Ctrl-C stops it and discards its data.", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
