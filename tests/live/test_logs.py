import logging
from importlib import import_module

import pytest

RELEASED = {
    "service": "shunter.service",
    "step": "shunter.step",
    "web.app": "shunter.web.app",
    "live.loop": "shunter.live.loop",
    "sqlite.agent": "shunter.live.embedded",
    "clients.kafka": "shunter.stream.client",
    "kafka.agent": "shunter.stream.agent",
    "kafka.assignment": "shunter.stream.lanes",
    "kafka.recovery": "shunter.stream.lane",
    "kafka.topic_changes": "shunter.stream.topics",
    "kafka.topic_creation": "shunter.stream.topics",
    "kafka.yard_processor": "shunter.stream.desk",
}


@pytest.mark.parametrize(("module", "name"), RELEASED.items())
def test_a_logger_keeps_the_name_that_users_filter_on(module, name):
    assert import_module(f"shunter.{module}").log is logging.getLogger(name)
