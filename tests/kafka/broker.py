"""Real Kafka nodes on loopback, run from the jars in Maven Central. `make kafka` runs this module."""

import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import trustme
from cryptography.hazmat.primitives import serialization

POM = Path(__file__).with_name("pom.xml")
POLICY = Path(__file__).with_name("ManagedPolicy.java")
BUILD = Path(__file__).parents[2] / "build" / "kafka"
USER, PASSWORD = "shunter", "only-for-tests-7c1f"
LISTENERS = ("PLAINTEXT", "SSL", "SASL_SSL", "SASL_PLAINTEXT", "CONTROLLER")
FRUGAL = ("-Xmx400m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
# So that a restarted node need not wait long for its last registration to lapse. Kafka's own are 2 s and 9 s.
QUICK_FENCING = {"broker.heartbeat.interval.ms": 500, "broker.session.timeout.ms": 4000}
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
        draft = listing.with_suffix(f".{os.getpid()}")  # another run of the tests must not read half of it
        subprocess.run(["mvn", "-q", "-B", "-f", POM, goal, f"-Dmdep.outputFile={draft}"], check=True)
        draft.replace(listing)
    return listing.read_text()


class Broker:
    """Listens in the clear, with mutual TLS, and with SASL (PLAIN, SCRAM and OAUTHBEARER) with and without TLS."""

    def __init__(self, folder, port=None, ports=None, settings=QUICK_FENCING, policy=False):
        """`policy`: it limits topics as `ManagedPolicy.java` says, which takes a JDK."""
        self.folder, self.settings = Path(folder), settings
        self.folder.mkdir(exist_ok=True)
        self.ports = dict(zip(LISTENERS, ports or free_ports(len(LISTENERS)), strict=True))
        self.ports["PLAINTEXT"] = port or self.ports["PLAINTEXT"]
        self.ca, self.client_pem = self.folder / "ca.pem", self.folder / "client.pem"
        self._java = ["java", *FRUGAL, "-cp", f"{classpath()}{os.pathsep}{self.folder}"]
        if policy:
            subprocess.run(["javac", "-proc:none", "-cp", classpath(), "-d", self.folder, POLICY], check=True)
            self.settings = settings | {"create.topic.policy.class.name": POLICY.stem}
        self._config, self._log = self.folder / "server.properties", self.folder / "broker.log"
        self._process = None
        self._issue_certificates()
        self._configure()
        users = [f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)]
        formatting = ["kafka.tools.StorageTool", "format", "-t", "c2h1bnRlci10ZXN0cy0wMQ", "-c", self._config, *users]
        with self._log.open("ab") as log:
            subprocess.run([*self._java, *formatting], check=True, stdout=log, stderr=log)

    @property
    def address(self):
        return self.address_of("PLAINTEXT")

    def address_of(self, listener):
        return f"127.0.0.1:{self.ports[listener]}"

    def start(self):
        """Returns once the node takes requests; at once, if it is running."""
        if self._process is not None:
            self.resume()
            return
        self._configure()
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

    def stop(self):
        """As for maintenance: it hands its partitions over first."""
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(60)
        self.kill()

    def pause(self):
        self._process.send_signal(signal.SIGSTOP)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def _configure(self):
        self._config.write_text("".join(f"{key}={value}\n" for key, value in self._properties().items()))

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
        # With no validator named, it takes unsigned JWTs, and checks their times and their scope.
        oauth = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required"
        oauth += ' unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="kafka";'
        logins = {"oauthbearer": oauth, "plain": plain, "scram-sha-256": scram, "scram-sha-512": scram}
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
            "log.cleaner.dedupe.buffer.size": 2**23,
            "log.cleaner.backoff.ms": 1000,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "allow.everyone.if.no.acl.found": "true",
            "super.users": "User:ANONYMOUS",  # only those who log in can be denied something
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.folder / "server.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca,
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,  # so they end with their tokens
            **{
                f"listener.name.{listener}.{mechanism}.sasl.jaas.config": login
                for listener in ("sasl_ssl", "sasl_plaintext")
                for mechanism, login in logins.items()
            },
            **self.settings,
        }


class Brokers:
    """A cluster of three, each of which is a controller too. Kafka's own topics are replicated as in production."""

    def __init__(self, folder, settings=QUICK_FENCING):
        ports = free_ports(3 * len(LISTENERS))
        ports = {node: ports[node - 1 :: 3] for node in (1, 2, 3)}
        shared = {
            "controller.quorum.voters": ",".join(f"{node}@127.0.0.1:{each[-1]}" for node, each in ports.items()),
            "offsets.topic.replication.factor": 3,
            "offsets.topic.num.partitions": 3,
            "transaction.state.log.replication.factor": 3,
            "transaction.state.log.min.isr": 2,
            "transaction.state.log.num.partitions": 6,
            "leader.imbalance.check.interval.seconds": 5,  # so that a node that is back soon leads again
        }
        classpath()
        with ThreadPoolExecutor() as threads:
            made = {
                node: threads.submit(
                    Broker, Path(folder) / f"node-{node}", None, each, shared | settings | {"node.id": node}
                )
                for node, each in ports.items()
            }
        self.nodes = {node: each.result() for node, each in made.items()}

    @property
    def address(self):
        return ",".join(each.address for each in self.nodes.values())

    def start(self):
        """None takes requests until two are running."""
        with ThreadPoolExecutor() as threads:
            list(threads.map(Broker.start, self.nodes.values()))

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for each in self.nodes.values():
            each.kill()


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
