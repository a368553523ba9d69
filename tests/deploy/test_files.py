"""What can be checked of the deployment with no container engine."""

import json
import re
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from shunter.kafka.settings import KafkaSettings
from shunter.settings import Settings
from shunter.web.guard import PROBES
from tests.kafka.conftest import needs

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
MANIFEST = {each["kind"]: each for each in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())}
POD = MANIFEST["Deployment"]["spec"]["template"]["spec"]
RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboards" / "shunter.json").read_text())


def test_the_compose_file_fits_its_schema_and_mounts_what_exists():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)
    mounts = [mount.split(":")[0] for service in SERVICES.values() for mount in service.get("volumes", ())]
    assert [(DEPLOY / mount).is_dir() for mount in mounts if mount.startswith(".")] == [True] * 3


def test_the_compose_services_find_one_another_and_are_published_on_loopback_only():
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service["ports"])
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert f"://{SERVICES['agent']['environment']['SHUNTER_KAFKA']}," in advertised
    (job,) = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"agent:{Settings().port}"]}]


@pytest.mark.parametrize("kind", MANIFEST)
def test_the_manifest_fits_the_schemas_of_kubernetes(kind):
    kubernetes_validate.validate(MANIFEST[kind], kubernetes_validate.utils.latest_version(), strict=True)


def test_the_probes_ask_the_agents_port_for_routes_that_need_no_token():
    (container,) = POD["containers"]
    assert container["ports"] == [{"name": "http", "containerPort": Settings().port}]
    assert {container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")} == PROBES
    assert POD["enableServiceLinks"] is False


def test_a_pod_enters_service_when_ready_and_stays_there_while_kafka_is_away():
    (container,) = POD["containers"]
    paths = [container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")]
    assert paths == ["/readyz", "/healthz", "/healthz"]


def test_every_variable_in_the_deployment_is_a_setting():
    known = {f"SHUNTER_{name}".upper() for name in Settings.model_fields}
    known |= {f"SHUNTER_KAFKA_{name}".upper() for name in KafkaSettings.model_fields}
    text = DOCKERFILE + (DEPLOY / "compose.yaml").read_text() + (DEPLOY / "kubernetes.yaml").read_text()
    assert {"SHUNTER_KAFKA"} < set(re.findall(r"SHUNTER_[A-Z_]+", text)) <= known


def test_every_kafka_setting_is_documented():
    docs = (ROOT / "docs" / "kafka.md").read_text()
    assert [name for name in KafkaSettings.model_fields if f"`{name.upper()}`" not in docs] == []


def test_the_image_copies_what_exists_and_runs_as_the_pods_user():
    copied = [name for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()]
    admitted = (DEPLOY / "Dockerfile.dockerignore").read_text().split()
    assert "pyproject.toml" in copied
    assert all((ROOT / name).exists() and f"!{name}" in admitted for name in copied)
    (user,) = re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)
    assert int(user) == POD["securityContext"]["runAsUser"] != 0


def test_the_alerts_fire_when_they_should_and_not_otherwise():
    needs("promtool", "prometheus")
    subprocess.run(["promtool", "check", "config", "prometheus.yml"], cwd=DEPLOY / "prometheus", check=True)
    subprocess.run(["promtool", "test", "rules", "alerts_test.yml"], cwd=DEPLOY / "prometheus", check=True)


def test_the_dashboard_shows_what_each_alert_watches():
    shown = " ".join(target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"])
    watched = {metric for rule in RULES for metric in re.findall(r"shunter_\w+", rule["expr"])}
    assert watched - set(re.findall(r"shunter_\w+", shown)) == set()


def test_each_alert_has_a_test_and_an_entry_in_the_runbook():
    entries = re.findall(r"^## (Shunter\w+)", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    assert entries == [rule["alert"] for rule in RULES]
    tests = (DEPLOY / "prometheus" / "alerts_test.yml").read_text()
    for rule in RULES:
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{rule['alert'].lower()}"
        assert rule["annotations"]["runbook"] in tests
