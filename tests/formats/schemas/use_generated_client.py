"""What a user of the generated client would write. It runs in the generator's environment."""

import json
import sys

from generated import Client, models
from generated.api.default import get_plan, get_yard, send_events, send_taf, what_if
from generated.types import File

client, at = Client(sys.argv[1]), "2026-03-02T07:00"
data = models.CloudEventData.from_dict({"at": at, "train": "8", "minutes": 10})
bodies = [
    models.Delay(id="a", at=at, type_="delay", train="7", minutes=30),
    [
        models.Window(id="b", at=at, type_="window", train="7", close="2026-03-02T15:00"),
        models.Pin(id="c", at=at, type_="pin", train="7", area="station", track="s2"),
    ],
    models.CloudEvent(specversion="1.0", id="d", source="/tos", type_="org.example.delay.v2", data=data),
    [models.CloudEvent(specversion="1.0", id="e", source="/tos", type_="delay", data=data)],
    models.Load(id="f", type_="load", layout=get_yard.sync("port", client=client).layout),
]
receipts = [receipt for body in bodies for receipt in send_events.sync("port", client=client, body=body)]
with open("forecast.xml", "rb") as message:
    receipts += send_taf.sync("port", client=client, body=File(message))
trial = what_if.sync("port", client=client, body=models.Delay(id="g", type_="delay", train="8", minutes=40))
times = [f"{train.time:%H:%M}" for train in get_plan.sync("port", client=client).trains]
print(json.dumps({"outcomes": [r.outcome for r in receipts], "times": times, "tried": f"{trial.trains[1].time:%H:%M}"}))
