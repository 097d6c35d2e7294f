"""Logs that are not one row for each sample of each sensor."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

import stepwatch
from helpers import json_lines

START = datetime(2025, 4, 17, 10)
DEVICES = [
    ("Acme-T1", 17, 1, 4, 60),
    ("Acme-T1", 203, 1, 21, 47),
    ("Bolt", "5e1f0c2a", None, 12, 90),
]


def stamp(seconds, spec="%F %T"):
    return format(START + timedelta(seconds=float(seconds)), spec)


def messages(copies):
    """Three thermometers, each at its own pace, and a car that passes."""
    rng, sent = np.random.default_rng(0), []
    for model, number, channel, level, period in DEVICES:
        for n in range(120):
            fields = {"model": model, "id": number} | ({"channel": channel} if channel else {})
            fields["temperature_C"] = round(level + rng.normal(0, 0.1), 1)
            sent += [(n * period + 0.4 * copy, fields) for copy in range(copies(rng))]
    sent.append((999, {"model": "Car", "id": "f1a2b3c4", "temperature_C": 35.0}))
    return [{"time": stamp(at), **fields} for at, fields in sorted(sent, key=lambda one: one[0])]


def as_kv(message):
    time, model, number, *rest = (f"{name:10}: {value}" for name, value in message.items())
    return "\n".join(["_ " * 30, time, f"{model:40} {number}", "    ".join(rest)])


FIELDS = ["time", "msg", "model", "id", "channel", "temperature_C", "humidity"]
FORMS = {
    "json": ("", json.dumps),
    "csv": (",".join(FIELDS), lambda m: ",".join(str(m.get(name, "")) for name in FIELDS)),
    "kv": ("Tuned to 433.920MHz.", as_kv),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("copies", [lambda _: 1, lambda _: 3, lambda rng: rng.integers(1, 7)])
def test_each_radio_is_a_channel_with_a_reading_for_each_message(save, form, copies):
    header, line = FORMS[form]
    log, notes = save("\n".join([header, *map(line, messages(copies)), ""])), []
    channels = stepwatch.read_log(log, tell=notes.append)
    assert [channel.name.removesuffix(".temperature_C") for channel in channels] == [
        "Acme-T1.id 17.channel 1",
        "Acme-T1.id 203.channel 1",
        "Bolt.5e1f0c2a",
    ]
    for channel, (*_, level, period) in zip(channels, DEVICES, strict=True):
        assert channel.readings == pytest.approx([level] * 120, abs=0.5)
        assert channel.rate_hz == pytest.approx(1 / period, rel=0.01)
    assert "left out as rare: Car.f1a2b3c4.temperature_C" in notes
    for wanted, count in [("temperature_c", 3), ("Acme-T1", 2), ("id 203", 1), ("Car", 1)]:
        assert len(stepwatch.read_log(log, [wanted])) == count


@pytest.mark.parametrize(
    ("header", "pattern", "names"),
    [
        ("", "{time},{room},{x}", "shed|hall"),
        ("", "{time},{node},{x}", "column 2 1|column 2 2"),
        ("time,where,t", "{time},{room},{x}", "shed.t|hall.t"),
        ("time,id,t", "{time},{node},{x}", "id 1.t|id 2.t"),
        ("", "home/{room}/temp {x}", "home/shed/temp|home/hall/temp"),
        ("", "room={room} t={x}", "shed.t|hall.t"),
        ("", "Node: {node}\nTemp: {x}", "Node 1.Temp|Node 2.Temp"),
        ("", "Node {node} t={x} h={x}", "Node 1 t|Node 1 h|Node 2 t|Node 2 h"),
        ("", "[{room}] t={x} h={x}", "shed t|shed h|hall t|hall h"),
        ("", "ROM = 28FF4A3B{node}C16 Temp = {x}", "28FF4A3B1C16.Temp|28FF4A3B2C16.Temp"),
    ],
)
def test_devices_that_report_in_no_order(save, header, pattern, names):
    rng = np.random.default_rng(1)
    nodes = [1, *rng.integers(1, 3, 300)]
    rows = [
        {"time": stamp(10 * n), "node": node, "room": ["shed", "hall"][node - 1]}
        | {"x": f"{rng.normal(10 * node, 0.1):.2f}"}
        for n, node in enumerate(nodes)
    ]
    channels = stepwatch.read_log(save("\n".join([header, *map(pattern.format_map, rows), ""])))
    assert [channel.name for channel in channels] == names.split("|")
    assert channels[0].readings == pytest.approx([10] * nodes.count(1), abs=0.5)
    assert channels[-1].readings == pytest.approx([20] * nodes.count(2), abs=0.5)


def test_a_state_or_a_derived_column_names_no_device(save):
    rng = np.random.default_rng(2)
    codes, on = rng.integers(510, 514, 400), np.arange(400) // 8 % 2
    rows = zip(codes, on, rng.normal(300 * on, 1), strict=True)
    text = "".join(f"{c},{c / 205:.3f},{'on' if s else 'off'},{w:.1f}\n" for c, s, w in rows)
    channels = stepwatch.read_log(save("adc,volts,relay,watts\n" + text))
    assert [channel.name for channel in channels] == ["adc", "volts", "relay", "watts"]


def plug(
    *, runs=3, idle=0.0, noise=2.0, digits=1, jitter=0.0, heartbeat=None, ends_idle=True, **more
):
    """Return a log of changes only, and the rows at which the load starts and stops."""
    rng, rows, edges, now = np.random.default_rng(3), [(0, idle)], [], 0
    for _ in range(runs):
        pause = 10 * rng.integers(200, 700)
        rows += [(now + at, idle) for at in range(heartbeat, pause, heartbeat)] if heartbeat else []
        if more.get("flicker"):
            rows += [(now + 100 * n, idle + n % 2 / 10) for n in range(1, pause // 100)]
        now += pause
        edges.append(len(rows) + 1)
        for _ in range(more.get("rows") or rng.integers(60, 120)):
            if (watts := round(rng.normal(300, noise), digits)) != rows[-1][1]:
                rows.append((now, watts))
            now += more.get("wait", 10) + rng.uniform(-jitter, jitter)
        rows.append((now, idle))
        edges.append(len(rows))
    rows += [] if ends_idle else [(now + 3000, 300)]
    edges += [] if ends_idle else [len(rows)]
    lines = "".join(f"sensor.plug,{watts},{stamp(at, '%FT%T.%fZ')}\n" for at, watts in rows)
    return "entity_id,state,last_changed\n" + lines, edges


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"runs": 1},
        {"runs": 12},
        {"digits": 0},
        {"digits": 3},
        {"idle": 0.4, "jitter": 5},
        {"heartbeat": 300},
        {"idle": 18},
        {"idle": 1.2, "flicker": True, "jitter": 9},
        {"runs": 10, "rows": 1, "wait": 900, "jitter": 500},
        {"runs": 10, "rows": 3, "wait": 200, "jitter": 100},
        {"runs": 8, "noise": 0},
        {"runs": 8, "noise": 0, "ends_idle": False},
        {"noise": 0.25, "digits": 0},
    ],
    ids=str,
)
def test_a_plug_that_logs_only_changes_shows_every_start_and_stop(cli, save, options):
    text, edges = plug(**options)
    output = cli("detect", save(text), "--format", "jsonl")
    assert [event.get("change_row") for event in json_lines(output.out)] == edges
    assert "only on change" in output.err


@pytest.mark.parametrize("level", [0, 20])
def test_an_outage_in_a_full_log_is_no_idle_spell(save, level):
    readings = np.random.default_rng(4).normal(level, 1, 600)
    times = 10 * np.arange(600) + 5000 * (np.arange(600) > np.abs(readings).argmin())
    rows = zip(times, readings, strict=True)
    [channel] = stepwatch.read_log(save("".join(f"{stamp(at)},{x:.4f}\n" for at, x in rows)))
    assert len(channel.readings) == 600 and len(channel.with_gaps()) == 1100


def test_quick_samples_in_bursts_are_not_copies(save):
    readings = np.round(np.random.default_rng(5).normal(20, 0.04, 600), 1)
    rows = [f"{stamp(n // 6 * 60 + n % 6 / 5)},{x}\n" for n, x in enumerate(readings)]
    assert stepwatch.read_log(save("".join(rows)))[0].readings.tolist() == readings.tolist()


def test_a_sensor_that_prints_only_failures_is_dead(cli, save):
    readings = [f"Temp: {x:.2f}\n" for x in np.random.default_rng(6).normal(20, 0.1, 150)]
    failure = ["Failed to read from DHT sensor!\n"]
    log = save("".join(readings[:70] + failure + readings[70:] + failure * 150))
    [event] = json_lines(cli("detect", log, "--format", "jsonl").out)
    assert (event["fault"], event["row"]) == ("dead", 160)


def test_a_field_that_only_alternates_is_no_trouble(cli, save):
    assert cli("detect", save("message_type\n" + "49\n56\n" * 150)).out == ""


def test_an_entity_without_readings_is_named_and_not_counted(save):
    rows = [f"a.mode,eco,{stamp(n)}\na.temp,{20 + n % 7 / 10},{stamp(n)}\n" for n in range(60)]
    log, notes = save("entity_id,state,last_changed\n" + "".join(rows)), []
    assert [c.name for c in stepwatch.read_log(log, tell=notes.append)] == ["a.temp"]
    assert "left out as text: a.mode" in notes
    assert [stepwatch.read_log(log, [name])[0].name for name in (1, "a.")] == ["a.temp"] * 2
