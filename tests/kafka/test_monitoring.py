"""The dashboard and the alerts, in a real Prometheus that scrapes a worker."""

import json
import re
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from tests.deploy.test_files import DASHBOARD, DEPLOY, RULES
from tests.kafka.broker import free_ports
from tests.kafka.conftest import needs
from tests.support.running import PATIENCE_S, wait_for

VARIABLES = {"$yard": ".*", "$__rate_interval": "5m", "$__range": "1h"}


@contextmanager
def prometheus(worker, folder):
    """With the shipped configuration, but for the target, the job's name and the pace. Yields a way to its API."""
    config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{worker.port}"]}]
    config["scrape_configs"][0]["job_name"] = "kubernetes-pods"
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    (port,) = free_ports(1)

    def ask(route, **query):
        connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)
        try:
            connection.request("GET", f"/api/v1/{route}?{urlencode(query)}")
            answer = connection.getresponse()
            body = answer.read()
        except ConnectionError:
            return None
        finally:
            connection.close()
        assert answer.status in (200, 503), body
        return json.loads(body)["data"] if answer.status == 200 else None

    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address=127.0.0.1:{port}"]
    with subprocess.Popen(["prometheus", *flags], cwd=folder) as process:
        try:
            wait_for(lambda: ask("rules"), "Prometheus")
            yield ask
        finally:
            process.kill()


def test_every_panel_has_figures_and_every_alert_has_its_metrics(cluster, tmp_path):
    needs("prometheus", "prometheus")
    worker = cluster.start(SHUNTER_TOKEN="prometheus-does-not-need-it")
    cluster.found("port", robust=True)
    with prometheus(worker, tmp_path) as ask:

        def figures(query):
            for name, value in VARIABLES.items():
                query = query.replace(name, value)
            return [each for each in ask("query", query=query)["result"] if each["value"][1] != "NaN"]

        with cluster.streaming("port"):
            for target in [target for panel in DASHBOARD["panels"] for target in panel["targets"]]:
                series = wait_for(lambda target=target: figures(target["expr"]), target["expr"])
                assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) <= set(series[0]["metric"])
        for rule in RULES:
            for selector in set(re.findall(r"\bshunter_\w+(?:{.*?})?", rule["expr"])):
                assert wait_for(lambda selector=selector: figures(selector), selector)
        assert not figures('ALERTS{alertname="ShunterAgentDown"}')
        (yards,) = [each["query"] for each in DASHBOARD["templating"]["list"] if each["name"] == "yard"]
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", yards).groups()
        assert ask(f"label/{label}/values", **{"match[]": metric}) == ["port"]
        worker.kill()
        wait_for(lambda: figures('ALERTS{alertname="ShunterAgentDown", instance!=""}'), "the alert")
