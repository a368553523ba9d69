"""TLS and SASL against the real broker."""

import json

import psutil
import pytest
import trustme

from shunter.kafka.settings import read_kafka_settings
from shunter_models.yard.errors import BadInput
from tests.kafka.broker import PASSWORD, USER
from tests.support.port import delay, load, outcomes

OAUTH = {"security_protocol": "SASL_SSL", "sasl_mechanism": "OAUTHBEARER"}


def environment(**settings):
    return {f"SHUNTER_KAFKA_{name.upper()}": str(value) for name, value in settings.items()}


def login(broker, mechanism="SCRAM-SHA-512", **changes):
    usual = {"security_protocol": "SASL_SSL", "ca_file": broker.ca, "username": USER, "password": PASSWORD}
    return environment(sasl_mechanism=mechanism, **usual | changes)


@pytest.mark.parametrize("way", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "certificate"])
def test_a_worker_and_a_client_log_in_and_no_log_has_the_password(cluster, broker, tmp_path, way):
    (secret := tmp_path / "secret").write_text(PASSWORD + "\n")
    env = {
        "PLAIN": login(broker, "PLAIN", username=f"{USER}\n", password=f"{PASSWORD}\r\n"),  # as from a secret's file
        "SCRAM-SHA-256": login(broker, "scram-sha-256", security_protocol="sasl_plaintext", ca_file=""),
        "SCRAM-SHA-512": login(broker, password="", password_file=secret),
        "certificate": environment(security_protocol="SSL", ca_file=broker.ca, cert_file=broker.client_pem),
    }[way]
    address = broker.address_of(env["SHUNTER_KAFKA_SECURITY_PROTOCOL"].upper())
    worker = cluster.start(address=address, SHUNTER_LOG_LEVEL="debug", **env)
    assert outcomes(worker.post("/yards/port/events", load()).json()) == [("accepted", 0)]
    (events := tmp_path / "events.jsonl").write_text(json.dumps(delay("e1")))
    sent = cluster.command("send", events, address=address, **env)
    assert "e1: accepted, revision 1" in sent.stdout, sent.stderr
    assert worker.stop() == 0
    assert PASSWORD not in worker.log_file.read_text() + sent.stdout + sent.stderr


def test_a_wrong_password_is_named_as_the_cause_and_never_shown(cluster, broker):
    address, env = broker.address_of("SASL_SSL"), login(broker, password="not-the-password")
    worker = cluster.launch(address=address, **env)
    worker.wait_to_log("Kafka is not available; trying again")
    assert worker.get("/readyz").status == 503
    watched = cluster.command("watch", "port", address=address, **env)
    assert watched.returncode == 1
    for said in (worker.log_file.read_text(), watched.stderr):
        assert "Authentication failed" in said
        assert "not-the-password" not in said


def test_a_broker_that_another_authority_vouches_for_is_not_trusted(cluster, broker, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    env = login(broker, ca_file=tmp_path / "other.pem")
    watched = cluster.command("watch", "port", address=broker.address_of("SASL_SSL"), **env)
    assert watched.returncode == 1
    assert "certificate verify failed" in watched.stderr


def test_a_worker_listens_on_its_own_port_and_no_other(cluster):
    worker = cluster.start()
    sockets = psutil.Process(worker.process.pid).net_connections()
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", worker.port)]


@pytest.mark.parametrize(
    ("brokers", "settings", "complaint"),
    [
        ("localhost", {}, "--kafka: 'localhost' must be HOST:PORT"),
        ("localhost:9092,localhost:99999", {}, "'localhost:99999' must be HOST:PORT"),
        ("me:hunter2@localhost:9092", {}, "the user and password go in SHUNTER_KAFKA_USERNAME"),
        ("localhost:9092", {"password": "hunter2"}, "SECURITY_PROTOCOL must be SASL_SSL or SASL_PLAINTEXT"),
        ("localhost:9092", {"ca_file": __file__}, "SECURITY_PROTOCOL must be SSL or SASL_SSL"),
        ("localhost:9092", {"security_protocol": "SASL_SSL", "password": "hunter2"}, "needs SHUNTER_KAFKA_USERNAME"),
        ("localhost:9092", {"security_protocol": "SSL", "ca_file": __file__}, "must hold certificates in PEM"),
        ("localhost:9092", {"security_protocol": "SSL", "cert_file": __file__}, "must be a certificate in PEM"),
        ("localhost:9092", {"security_protocol": "TLS"}, "SHUNTER_KAFKA_SECURITY_PROTOCOL: 'TLS' must be"),
        ("localhost:9092", OAUTH, "needs either SHUNTER_KAFKA_OAUTH_TOKEN_URL or"),
        ("localhost:9092", OAUTH | {"oauth_token_url": "http://id.example/token"}, "must be an https address"),
        ("localhost:9092", OAUTH | {"oauth_token_url": "https://me:hunter2@id.example"}, "no name or password"),
        ("localhost:9092", OAUTH | {"oauth_token_url": "https://id.example"}, "needs SHUNTER_KAFKA_USERNAME"),
        ("localhost:9092", OAUTH | {"oauth_extensions": "logicalCluster"}, "must be NAME=VALUE"),
        ("localhost:9092", {"security_protocol": "SASL_SSL", "oauth_scope": "a"}, "MECHANISM must be OAUTHBEARER"),
        ("localhost:9092", {"prefix": "my yard"}, "SHUNTER_KAFKA_PREFIX: 'my yard' must have only letters"),
        ("localhost:9092", {"partitions": 0}, "SHUNTER_KAFKA_PARTITIONS: '0' must be"),
    ],
)
def test_settings_that_cannot_work_are_refused_without_showing_a_secret(monkeypatch, brokers, settings, complaint):
    for name, value in environment(**settings).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(BadInput, match=complaint) as refusal:
        read_kafka_settings().connection(brokers)
    assert "hunter2" not in str(refusal.value)
