"""What can be checked of the deployment with no container engine. `make image` builds and runs the image."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from aiohttp.test_utils import TestClient, TestServer

from shunter.kafka.settings import KafkaSettings
from shunter.live.metrics import Metrics
from shunter.settings import Settings
from shunter.web.app import make_app
from shunter.web.context import Context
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


@pytest.mark.parametrize(("names", "elsewhere"), [("", 200), ("yard.example.org", 403)])
async def test_composes_prometheus_is_let_in_whatever_names_the_agent_is_given(names, elsewhere):
    written = SERVICES["agent"]["environment"]["SHUNTER_ALLOWED_HOSTS"]  # compose fills it in as a shell does
    value = subprocess.check_output(["sh", "-c", f'echo "{written}"'], env={"SHUNTER_ALLOWED_HOSTS": names}, text=True)
    settings = Settings(host="0.0.0.0", token="any", allowed_hosts=value)
    (job,) = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())["scrape_configs"]
    hosts = [*job["static_configs"][0]["targets"], "yard.example.org", "elsewhere.example"]
    async with TestClient(TestServer(make_app(Context(settings, None, None, Metrics(), None, None, None)))) as client:
        statuses = [(await client.get("/metrics", headers={"Host": host})).status for host in hosts]
    assert statuses == [200, 200, elsewhere]


def test_the_service_monitor_finds_the_service_and_the_alerts_know_the_pods_by_their_label():
    monitor, service = yaml.safe_load((DEPLOY / "service-monitor.yaml").read_text())["spec"], MANIFEST["Service"]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert [each["port"] for each in monitor["endpoints"]] == [each["name"] for each in service["spec"]["ports"]]
    ((label, value),) = MANIFEST["Deployment"]["spec"]["template"]["metadata"]["labels"].items()
    assert f'up{{{re.sub("[./]", "_", label)}="{value}"}} == 0' in RULES[0]["expr"]


def test_the_images_tag_is_the_releases_number_everywhere():
    number = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    files = [DEPLOY / "Dockerfile", DEPLOY / "compose.yaml", DEPLOY / "kubernetes.yaml", ROOT / "docs" / "deploy.md"]
    assert [set(re.findall(r"shunter:(\d[\d.]+)", each.read_text())) for each in files] == [{number}] * 4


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
    text += "".join(each.read_text() for each in DEPLOY.glob("sign-on/*.env"))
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
