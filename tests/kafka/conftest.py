import shutil

import pytest

from tests.kafka import broker as brokers
from tests.kafka.cluster import Cluster


def needs(program, package):
    if not shutil.which(program):
        pytest.skip(f"needs {program} (Debian: apt-get install {package})")


@pytest.fixture(scope="session")
def node(tmp_path_factory):
    if not brokers.available():
        pytest.skip(f"the Kafka broker {brokers.MISSING}")
    folder = tmp_path_factory.mktemp("kafka")
    with brokers.Broker(folder, policy=bool(shutil.which("javac"))) as broker:
        yield broker
    shutil.rmtree(folder)


@pytest.fixture
def broker(node):
    """Running again after a test that stopped it, whatever became of that test."""
    yield node
    node.start()


@pytest.fixture
def cluster(broker, tmp_path):
    """No workers yet. A lost one is noticed after 3 s."""
    with Cluster(broker, tmp_path, SHUNTER_KAFKA_SESSION_TIMEOUT="3") as made:
        yield made


@pytest.fixture(scope="module")
def pair(node, tmp_path_factory):
    """Two workers, which a module's tests share; each test has yards of its own."""
    with Cluster(node, tmp_path_factory.mktemp("pair"), SHUNTER_KAFKA_SESSION_TIMEOUT="30") as made:
        for worker in [made.launch(), made.launch()]:
            worker.wait_to_log("ready")
        yield made
