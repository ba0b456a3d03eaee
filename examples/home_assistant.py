"""Publish what `mindlatch listen` prints to MQTT, where Home Assistant finds it as an event entity.

    pip install paho-mqtt
    mindlatch listen --device door | python home_assistant.py BROKER --name door

It logs in with MQTT_USERNAME and MQTT_PASSWORD, if they are set.
"""

import argparse
import json
import os
import sys
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("broker")
parser.add_argument("--port", type=int, default=1883)
parser.add_argument("--name", default="door", help="letters, digits and _")
parser.add_argument("--tls", action="store_true")
options = parser.parse_args()

verdicts, status = f"mindlatch/{options.name}/verdict", f"mindlatch/{options.name}/status"
entity = {
    "name": "Verdict",
    "unique_id": f"mindlatch_{options.name}",
    "device": {"identifiers": [f"mindlatch_{options.name}"], "name": f"Mindlatch {options.name}"},
    "state_topic": verdicts,
    "availability_topic": status,
    "event_types": ["match", "no_match", "retry", "locked"],
}
availability = "offline"
announced = threading.Event()


def announce(*_: object) -> None:
    client.publish(f"homeassistant/event/mindlatch_{options.name}/config", json.dumps(entity), retain=True)
    client.publish(status, availability, retain=True)
    announced.set()


client = Client(CallbackAPIVersion.VERSION2)
client.on_connect = announce
client.will_set(status, "offline", retain=True)
if "MQTT_USERNAME" in os.environ:
    client.username_pw_set(os.environ["MQTT_USERNAME"], os.environ.get("MQTT_PASSWORD"))
if options.tls:
    client.tls_set()
client.connect_async(options.broker, options.port)
client.loop_start()  # which also connects again after an outage
if not (announced.wait(10) and client.is_connected()):
    sys.exit(f"Cannot connect to {options.broker}:{options.port}. Check the address and the login.")

for line in map(json.loads, sys.stdin):
    if line.get("event") == "verdict":
        # Neither retained nor queued: a match that is delivered late could open the door to somebody else.
        person = line["person"] if line["outcome"] == "match" else None
        client.publish(verdicts, json.dumps({"event_type": line["outcome"], "person": person}))
    elif line.get("event") in ("connected", "disconnected"):
        availability = "online" if line["event"] == "connected" else "offline"
        client.publish(status, availability, retain=True)

availability = "offline"
if client.is_connected():
    client.publish(status, availability, retain=True).wait_for_publish(5)
