"""A house of topics: many sensors, and no board."""

import pytest
from paho.mqtt.publish import multiple

from local_broker import MOSQUITTO, LocalBroker
from pages import serving, watch_for

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not MOSQUITTO, reason="needs mosquitto")]


def test_forty_topics_are_sensors_and_one_more_is_added_from_the_page(tmp_path):
    def publish_until(words, **payloads):
        messages = [(f"z/{name}", payload) for name, payload in payloads.items()]
        watch_for(
            lambda: multiple(messages, "127.0.0.1", broker.port) or words in site.get("/").text
        )
        return site.get("/")

    broker, rooms = LocalBroker(tmp_path), {f"room{number}": "20" for number in range(40)}
    options = {"mqtt": broker.url, "topics": [f"z/{name}" for name in rooms], "rate_hz": 2}
    with serving(tmp_path / "a.db", [], **options) as site:
        with broker.running():
            inbox = publish_until("1 of 40 sensors needs a look", **rooms | {"room33": "much"})
            assert (
                inbox.text.index("room33") < inbox.text.index("room2 ") < inbox.text.index("room10")
            )
            url = next(link["href"] for link in inbox.links if link.get("class") == "setup")
            setup = site.await_words(url, "Topic, and")
            assert " open>" not in setup.html and "Remove" not in setup.text
            assert not any(
                word in (inbox.text + setup.text).lower() for word in ("board", "pin", "plug")
            )

            setup = setup.press("Add", channel="freezer", topic="z/cold#t")
            assert "kept it" in setup.text and setup.form("Remove").fields["channel"] == "freezer"
            publish_until("freezer -18", cold='{"t": -18}')
            assert "freezer will be removed" in setup.press("Undo").text
            assert "freezer" not in setup.press("Remove").press("Yes").text.replace("/freezer", "")
        lost = site.await_words("/", "out of reach")
        assert lost.heading == "40 of 40 sensors need a look" and "learning" not in lost.text
