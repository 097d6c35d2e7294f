import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepwatch.errors import StepwatchError
from stepwatch.hosted.payloads import Topic, Unreadable

TASMOTA = '{"Time":"2026-01-02T03:04:05","DS18B20":{"Id":"01","Temperature":-18.5},"TempUnit":"C"}'


@pytest.mark.parametrize(
    ("text", "name", "payload", "reading"),
    [
        ("cold=zigbee2mqtt/freezer#temperature", "cold", '{"temperature":-18,"battery":9}', -18),
        ("zigbee2mqtt/hall/plug#power", "plug_power", '{"power":"12.50"}', 12.5),
        ("tele/shed/SENSOR#DS18B20.Temperature", "shed_DS18B20.Temperature", TASMOTA, -18.5),
        ("w=tele/plug/SENSOR#ENERGY.Power.1", "w", '{"ENERGY":{"Power":[8,26]}}', 26),
        ("dust=tele/air/SENSOR#SDS0X1.PM2.5", "dust", '{"SDS0X1":{"PM2":1,"PM2.5":7.5}}', 7.5),
        ("porch/sensor/lux/state", "lux", "310.0", 310),
        ("porch/sensor/lux/state", "lux", "nan", math.nan),
        ("porch/sensor/lux/state", "lux", "None", math.nan),
        ("ha/sensor/tank/state", "tank", "unknown", math.nan),
        ("ha/sensor/tank/state", "tank", "unavailable", None),
        ("a/b=c#t", "b=c_t", '{"t":null}', math.nan),
        ("a#t", "a_t", "Offline", None),
    ],
)
def test_the_shapes_that_devices_send_are_read(text, name, payload, reading):
    topic = Topic.parse(text)
    assert topic.name == name
    assert topic.reading(payload.encode()) == pytest.approx(reading, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "payload", "shown"),
    [
        ("t", "21,5 °C", "not a number: 21,5 °C"),
        ("t", "1e999", "not a number: 1e999"),
        ("t#mode", '{"mode":"eco"}', "not a number: eco"),
        ("t#a", '{"a":"\\ud800\\u001b[2J"}', r"not a number: \ud800\x1b[2J"),
        ("t", '{"a":1}', 'add #KEY to the topic, for {"a":1}'),
        ("t#b", '{"a":1}', 'no b in {"a":1}'),
        ("t#a", "[" * 50_000, "not a number: [[["),
        ("t", "1" * 100_001, "a message of over 100 KB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_payload_that_is_no_number_is_shown_as_text(text, payload, shown):
    with pytest.raises(Unreadable) as caught:
        Topic.parse(text).reading(payload.encode())
    assert repr(caught.value).startswith(shown)


@given(st.binary() | st.text('{}[]":,a01.e-').map(str.encode), st.sampled_from(["t", "t#a.0"]))
def test_any_payload_is_a_reading_or_a_fault(payload, text):
    with contextlib.suppress(Unreadable):
        assert not math.isinf(Topic.parse(text).reading(payload) or 0)


@pytest.mark.parametrize("text", ["", "a=", "z/#", "z/+/t", "#key", "a\nb", "n" * 41 + "=t"])
def test_a_topic_that_cannot_be_one_channel_is_refused(text):
    with pytest.raises(StepwatchError, match="--topic"):
        Topic.parse(text)
