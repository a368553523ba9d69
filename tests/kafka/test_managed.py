"""Clusters that somebody else runs: limits on topics, settings that are not shown, OAuth, and Schema Registry."""

import asyncio
import json
import time

import jwt
import pytest

from shunter.kafka.lookups import Lookups
from shunter.kafka.tokens import ClientCredentials, Tokens
from tests.kafka.broker import USER
from tests.kafka.conftest import needs
from tests.kafka.test_operator import denied
from tests.kafka.test_security import login
from tests.support.issuer import SECRET, Issuer
from tests.support.port import delay, load, outcomes, row
from tests.support.running import wait_for

DESCRIBE_CONFIGS = 10


def limited(cluster, kind):
    needs("javac", "default-jdk-headless")
    cluster.prefix = cluster.env["SHUNTER_KAFKA_PREFIX"] = f"{kind}-{cluster.prefix}"


def test_a_worker_with_no_settings_makes_its_topics_within_a_managed_clusters_limits(cluster):
    limited(cluster, "managed")
    worker = cluster.start()
    cluster.found("port")
    made = {line["topic"]: line["as_the_cluster_demands"] for line in worker.logged("topic created")}
    assert made[cluster.topic("events")] == {"max.message.bytes": "8388608"}
    assert made[cluster.topic("index")] == {
        "max.message.bytes": "8388608",
        "segment.bytes": "52428800",
        "segment.ms": "14400000",
        "min.cleanable.dirty.ratio": None,
    }
    assert not worker.logged("topic falls short")


def test_topics_whose_settings_are_fixed_serve_a_plan_that_fits_only_when_compressed(cluster):
    limited(cluster, "fixed")
    worker = cluster.start()
    large = load(rows=[row(f"{k:04}{'x' * 190}", 600 + 60 * k) for k in range(1500)])
    assert outcomes(worker.post("/yards/port/events", large).json()) == [("accepted", 0)]
    assert len(cluster.read("plans")[0].value) > 2**20 + 12  # Kafka's own limit
    assert [line["topic"] for line in worker.logged("topic falls short")] == [cluster.topic("journal")]


def test_topics_that_are_there_already_serve_although_their_settings_are_hidden(cluster, broker):
    cluster.make("state", cleanup_policy="compact,delete", retention_ms=-1)
    cluster.prepare()
    with denied(cluster, "plans", DESCRIBE_CONFIGS):
        worker = cluster.start(address=broker.address_of("SASL_SSL"), **login(broker))
        cluster.found("port")
        (short,) = worker.logged("topic falls short")
    assert (short["topic"], "allow this worker DescribeConfigs" in short["reason"]) == (cluster.topic("plans"), True)


def test_any_setting_that_a_broker_does_not_describe_is_passed_over(cluster, monkeypatch):
    """As Redpanda does with min.insync.replicas."""
    described, hidden = Lookups.configs, ["min.insync.replicas"]

    async def configs(self, topics, settings):
        return await described(self, topics, [each for each in settings if each not in hidden])

    monkeypatch.setattr(Lookups, "configs", configs)
    for setting in ("segment.bytes", "retention.ms", "retention.bytes", "cleanup.policy", "max.message.bytes", ""):
        topics = cluster.prepare()
        assert (topics.faults, topics.shortfalls, min(topics.capacities.values()) > 10**6) == ([], [], True)
        hidden.append(setting)


def test_json_from_schema_registrys_serializer_is_read_and_avro_is_refused_as_such(cluster):
    cluster.start()
    cluster.found("port")
    by_id, by_guid = b"\0" + (100_209).to_bytes(4), b"\1" + bytes(range(240, 256))
    values = [by_id + json.dumps(delay("e1")).encode(), by_guid + json.dumps([delay("e2")]).encode()]
    cluster.write(*values, json.dumps([delay("e3")]).encode("utf-16-be"), by_id + b"\x04e4\x0adelay", key="port")
    receipts = cluster.receipts("port", 5)[1:]
    assert [each["code"] or each["outcome"] for each in receipts] == ["accepted"] * 3 + ["schema_registry_not_json"]


def unsigned(scope, life_s):
    return jwt.encode({"sub": USER, "scope": scope, "exp": time.time() + life_s}, None, "none")


@pytest.fixture
def issuer():
    with Issuer() as running:
        running.grants["client_credentials"] = lambda form: {
            "access_token": unsigned(form["scope"], 8),
            "expires_in": 8,
        }
        yield running


def by_oauth(broker, issuer, **changes):
    usual = {"password": SECRET, "oauth_token_url": f"{issuer.url}/token", "oauth_scope": "kafka"}
    return {"address": broker.address_of("SASL_SSL")} | login(broker, "oauthbearer", **usual | changes)


def test_a_worker_signs_in_with_oauth_and_goes_on_when_its_tokens_expire(cluster, broker, issuer, tmp_path):
    extensions = "logicalCluster=lkc-1, identityPoolId=pool-1"
    worker = cluster.start(SHUNTER_LOG_LEVEL="debug", **by_oauth(broker, issuer, oauth_extensions=extensions))
    cluster.found("port")
    with cluster.streaming("port") as sent:
        wait_for(lambda: len(issuer.asked) >= 3, "new tokens")
    cluster.audit("port", sent["port"])
    assert {form["client_id"] for form in issuer.asked} == {USER}
    assert SECRET not in worker.log_file.read_text()

    (tmp_path / "token").write_text(unsigned("kafka", 600) + "\n")
    from_file = by_oauth(broker, issuer, oauth_token_url="", oauth_token_file=tmp_path / "token")
    assert cluster.command("watch", "port", "--count", 1, **from_file).returncode == 0


@pytest.mark.parametrize(
    ("changes", "why"),
    [({"password": "wrong"}, "answers 400 invalid_grant"), ({"oauth_scope": "mail"}, "insufficient_scope")],
)
def test_a_token_that_the_issuer_or_the_broker_refuses_is_named_as_the_cause(cluster, broker, issuer, changes, why):
    watched = cluster.command("watch", "port", **by_oauth(broker, issuer, **changes))
    assert (watched.returncode, why in watched.stderr) == (1, True), watched.stderr


async def test_connections_that_begin_together_share_one_token(issuer):
    issuer.grants["client_credentials"] = lambda form: {"access_token": "t", "expires_in": "3600"}
    tokens = Tokens(ClientCredentials(f"{issuer.url}/token", USER, SECRET, None), {})
    assert (set(await asyncio.gather(*(tokens.token() for _ in range(9)))), len(issuer.asked)) == ({"t"}, 1)
