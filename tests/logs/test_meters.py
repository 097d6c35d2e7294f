"""Made-up readings in the shapes that meter portals and home hubs export, and near misses."""

from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

import stepwatch
from helpers import noise

START = datetime(2025, 3, 13)
HOUR, DAY = 3600, 86400


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def use(count, seed=0, level=0.5):
    return noise(count, seed, level, 0.05).round(3).tolist()


@pytest.fixture
def read(save):
    def read(lines, *columns, **options):
        read.notes = []
        log = save("".join(f"{line}\n" for line in lines if line is not None))
        channels = stepwatch.read_log(log, columns, tell=read.notes.append, **options)
        read.said = "\n".join(read.notes)
        return {channel.name: channel for channel in channels}

    return read


def readings(channels):
    return {name: channel.readings.tolist() for name, channel in channels.items()}


def row(*parts, mark=","):
    cells = (cell for part in parts for cell in (part if isinstance(part, list) else [part]))
    return mark.join(f"{cell}".replace(".", ",") if mark == ";" else f"{cell}" for cell in cells)


@pytest.mark.parametrize("hours", [24, 3000])
def test_an_energy_export_has_a_sensor_in_each_row(read, hours):
    grid, fridge = use(hours), use(hours, 1)
    channels = read(
        [
            row("entity_id,type,unit", [f"{at(HOUR * n):%FT%T}.000Z" for n in range(hours)]),
            row("sensor.grid,grid_consumption,kWh", grid),
            row("sensor.fridge,device_consumption,kWh", [""] * 5, fridge[5:]),
            row(",calculated_total,kWh", grid),
        ]
    )
    assert readings(channels) == {
        "sensor.grid": grid,
        "sensor.fridge": fridge[5:],
        "calculated_total": grid,
    }
    assert channels["sensor.fridge"].time_of(0) == "2025-03-13T05:00:00Z"
    assert len(read.notes) < 8


@pytest.mark.parametrize(
    ("header", "labels", "names"),
    [
        ("Room", ["hall", "shed"], "hall|shed"),
        ("", ["hall", "shed"], "hall|shed"),
        ("name,unit", ["gas,m3", "gas,kWh"], "gas.m3|gas.kWh"),
        ("Meter", ["101", "102"], "Meter 101|Meter 102"),
        ("name", ["a", "a"], "a (row 1)|a (row 2)"),
    ],
)
def test_rows_under_dates_are_never_joined(read, header, labels, names):
    lines = [row(label, use(30, seed), 15) for seed, label in enumerate(labels)]
    channels = read([row(header, [f"{at(DAY * n):%d/%m/%Y}" for n in range(30)], "Total"), *lines])
    assert readings(channels) == dict(zip(names.split("|"), [use(30), use(30, 1)], strict=True))
    assert "Total" in read.said


def test_a_day_may_be_a_column(read):
    days = np.reshape(use(240), (10, 24)).T.tolist()
    lines = [row(f"{hour:02}:00", days[hour]) for hour in range(24)]
    [channel] = read([row("Time", [f"{at(DAY * n):%F}" for n in range(10)]), *lines]).values()
    assert (channel.readings.tolist(), channel.time_of(25)) == (use(240), "2025-03-14T01:00:00")


SLOTS = {  # how many, a cell's text, and the first one's time
    "starts": (48, "{start:%H:%M}", "00:00"),
    "ends": (48, "{end:%H:%M}", "00:30"),
    "seconds": (96, "{start:%T}", "00:00"),
    "spans": (96, "{start:%H:%M}-{end:%H:%M}", "00:00"),
    "spans with a unit": (24, "{start:%H:%M} - {end:%H:%M} (kWh)", "00:00"),
    "american": (48, "{start:%I:%M %p}", "00:00"),
    "american hours": (24, "{end:%I%p}", "01:00"),
    "packed": (48, "HR{end:%H%M}", "00:30"),
    "french": (48, "{start:%Hh%M}", "00:00"),
    "hour ending": (24, "HE{number}", "00:00"),
    "words": (24, "Hour {number}", "00:00"),
    "dutch": (24, "Verbruik uur {number}", "00:00"),
    "from nought": (48, "hh_{index}", "00:00"),
    "bare": (24, "{index}", "00:00"),
    "bare quarters": (96, "{number}", "00:00"),
    "hour spans": (24, "{index}-{number} Uhr", "00:00"),
    "five minutes": (288, "Interval {number}", "00:00"),
}


def slots(form):
    count, cell, _ = SLOTS[form]
    ends = [at(DAY * n / count) for n in range(count + 1)]
    return [
        cell.format(start=ends[n], end=ends[n + 1], index=n, number=n + 1) for n in range(count)
    ]


@pytest.mark.parametrize("form", SLOTS)
@pytest.mark.parametrize("mark", ",;")
def test_a_day_in_each_row_is_one_sensor(read, form, mark):
    count, _, first = SLOTS[form]
    days = np.reshape(use(5 * count), (5, count)).tolist()
    lines = [
        row(
            7001234,
            f"{at(DAY * n):%d/%m/%Y}",
            "kWh",
            day,
            round(sum(day), 3),
            "AE"[n % 2],
            mark=mark,
        )
        for n, day in enumerate(days)
    ]
    header = row("Meter", "Date", "Unit", slots(form), "Total", "Quality", mark=mark)
    [channel] = read(
        ["Your usage", "", header, *lines, row("", "Sum", "", days[0], mark=mark)]
    ).values()
    assert channel.readings.tolist() == use(5 * count)
    assert channel.rate_hz == pytest.approx(count / DAY)
    assert channel.time_of(count) == f"2025-03-14T{first}:00"
    assert "Total" in read.said and len(read.notes) < 8


@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("Date", "{:%Y%m%d}"),
        ("Date", "{:%F} 00:00:00"),
        ("Day,Date", "{0:%a},{0:%d-%b-%y}"),
        ("Year,Month,Day", "{0.year},{0.month},{0.day}"),
    ],
)
def test_days_may_be_dated_in_any_way_and_newest_first(read, header, date):
    days = np.reshape(use(120), (5, 24)).tolist()
    lines = [row(date.format(at(DAY * n)), day) for n, day in enumerate(days)]
    [channel] = read([row(header, slots("words")), *lines[::-1]]).values()
    assert (channel.readings.tolist(), channel.time_of(25)) == (use(120), "2025-03-14T01:00:00")


@pytest.mark.parametrize("shape", ["rows", "meters", "columns", "streams"])
def test_days_of_two_series_stay_apart(read, shape):
    a, b = (np.reshape(use(240, seed), (5, 48)).tolist() for seed in (0, 1))
    dates, times = [f"{at(DAY * n):%Y%m%d}" for n in range(5)], slots("starts")
    if shape == "columns":
        lines = [row("Date", [f"{way} {t}" for t in times for way in ("in", "flag", "out")])]
        for date, ins, outs in zip(dates, a, b, strict=True):
            lines.append(row(date, [f"{x},A,{y}" for x, y in zip(ins, outs, strict=True)]))
    elif shape == "streams":
        lines = ["100,NEM12,202503200000,A,B"]
        for name, days in ("E1", a), ("B1", b):
            lines.append(f"200,4001,E1B1,1,{name},N1,77,KWH,30,")
            lines += [row(300, d, day, "A,,,20250320010101,") for d, day in zip(dates, days)]  # noqa: B905
    else:
        names = ("in", "out") if shape == "rows" else (4001, 4002)
        lines = [row("Date,Quality,Kind", times)]
        for n, date in enumerate(dates):
            lines += [row(date, "AE"[n % 2], names[0], a[n]), row(date, "A", names[1], b[n])]
    assert list(readings(read(lines)).values()) == [use(240), use(240, 1)]


@pytest.mark.parametrize("way", ["spare column", "ragged", "named twice", "lettered"])
def test_days_on_which_the_clocks_change_lose_no_reading(read, way):
    lengths, header, values = [24, 23, 24, 25, 24], [f"H{n}" for n in range(1, 25)], use(120)
    days = [part.tolist() for part in np.split(np.array(values), np.cumsum(lengths)[:-1])]
    if way == "spare column":
        header, days = [*header, "H25"], [[*day, "", ""][:25] for day in days]
    elif way != "ragged":
        twice = ["02:00", "02:00"] if way == "named twice" else ["02:00 A", "02:00 B"]
        header = ["00:00", "01:00", *twice, *(f"{n:02}:00" for n in range(3, 24))]
        days = [day[: len(day) - 21] + [""] * (25 - len(day)) + day[-21:] for day in days]
    lines = [row(f"{at(DAY * n):%F}", day, 99) for n, day in enumerate(days)]
    [channel] = read([row("Date", header, "Total"), *lines]).values()
    assert channel.readings.tolist() == values
    assert channel.time_of(95) == "2025-03-16T23:00:00"


def test_a_workbook_may_have_a_day_in_each_row(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", *(time(hour) for hour in range(1, 24)), timedelta(days=1)])
    for n, day in enumerate(np.reshape(use(120), (5, 24)).tolist()):
        book.active.append([at(DAY * n), *day])
    book.save(tmp_path / "log.xlsx")
    [channel] = stepwatch.read_log(tmp_path / "log.xlsx")
    assert (channel.readings.tolist(), channel.time_of(23)) == (use(120), "2025-03-14T00:00:00")


@pytest.mark.parametrize(
    ("cell", "step", "options"),
    [("T{}", DAY, {}), ("cell {}", DAY, {}), ("{}", 60, {}), ("H{}", DAY, {"time": ["Date"]})],
)
def test_24_sensors_are_no_day(read, cell, step, options):
    lines = [row(f"{at(step * n)}", use(24, n)) for n in range(20)]
    assert (
        len(read([row("Date", [cell.format(n + 1) for n in range(24)]), *lines], **options)) == 24
    )
    assert len(read.notes) < 22


def test_days_that_decimal_commas_have_widened_are_refused(read):
    lines = [row(f"{at(DAY * n):%F}", use(24, n)).replace(".", ",") for n in range(5)]
    with pytest.raises(stepwatch.StepwatchError, match="decimal commas"):
        read([row("Date", slots("words")), *lines])


WARM, DAMP = noise(300, 0, 21, 0.3).round(2), noise(300, 1, 48, 0.4).round(1)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time,id,temp,hum,lat,lon,status", "{t},{n},{x:.2f},{y:.1f},,,"),
        ("time,temp,hum", "{t},{x:.2f},{y:.1f}"),
        ("time,temp,hum", "{t},{x:.2f},{y:.1f},"),
        ("temp,hum", "{x:.2f},{y:.1f}"),
        ("millis,temp,mode,hum", "{n}000,{x:.2f},eco,{y:.1f}"),
        ("date,time,temp,rssi,hum", "{t:%F},{t:%T},{x:.2f},-{signal},{y:.1f}"),
        ("time,temp,hum", "{t},{x:.2f} °C,{y:.1f} %"),
    ],
)
def test_numbers_split_by_their_decimal_commas_are_put_together(read, header, pattern):
    lines = [
        pattern.format(t=at(60 * n), n=n + 1, x=x, y=y, signal=60 + n * n % 7).replace(".", ",")
        for n, (x, y) in enumerate(zip(WARM, DAMP, strict=True))
    ]
    found = readings(read([header, *lines]))
    assert (found["temp"], found["hum"]) == (WARM.tolist(), DAMP.tolist())
    assert "decimal commas split the numbers of temp, hum" in read.said


def test_a_split_number_may_lack_its_fraction_or_be_missing(read):
    cells = [f"{x:g}".replace(".", ",") for x in DAMP[:-1]] + ["nan"]
    [channel] = read(["time,hum", *(f"{at(n)},{x}" for n, x in enumerate(cells))]).values()
    assert channel.readings[:-1].tolist() == DAMP[:-1].tolist() and np.isnan(channel.readings[-1])


def test_split_numbers_that_could_be_joined_in_several_ways_are_refused(read):
    pairs = enumerate(zip(WARM.round(1), DAMP, strict=True))
    lines = [f"{at(n)},{x:g},{y:g},,".replace(".", ",") for n, (x, y) in pairs]
    with pytest.raises(
        stepwatch.StepwatchError, match=r"commas in them, export it with semicolons"
    ):
        read(["time,temp,hum,lat,lon", *lines])


def test_a_split_that_nothing_proves_needs_the_option(read):
    lines = ["time,temp,lat,lon", *(f"{at(n)},21,{n * n % 7 + 1},," for n in range(60))]
    with pytest.raises(stepwatch.StepwatchError, match="add `--decimal ,`"):
        read(lines)
    assert readings(read(lines, decimal=","))["temp"][:3] == [21.1, 21.2, 21.5]


@pytest.mark.parametrize("header", ["time,temp,hum", "Logger 2, started"])
def test_whole_numbers_before_a_last_comma_are_not_joined(read, header):
    pairs = zip(WARM.round(), DAMP.round(), strict=True)
    lines = [f"{at(n)},{x:.0f},{y:.0f}," for n, (x, y) in enumerate(pairs)]
    found = readings(read([header if "," in header[:5] else header[:8], *lines]))
    assert list(found.values()) == [WARM.round().tolist(), DAMP.round().tolist()]


@pytest.mark.parametrize(
    "code", ['="541448800000000001"', "541448800000000001", "1200012345678", "DE0001234"]
)
def test_a_leading_zero_settles_the_decimal_comma_and_a_meters_number_is_no_sensor(read, code):
    values = [1.234] * 40 + use(60)
    lines = [row(f"{at(HOUR * n)}", code, f"{x:.3f}", mark=";") for n, x in enumerate(values)]
    assert readings(read(["Zeit;Code;Volume", *lines])) == {"Volume": values}
    unclear = [line.replace(";0,", ";1,") for line in lines]
    with pytest.raises(stepwatch.StepwatchError, match=r"since Volume is .* --decimal"):
        read(["Zeit;Code;Volume", *unclear])


@pytest.mark.parametrize(
    ("title", "labels", "steps", "lag"),
    [
        ("Unit", ("m3", "kWh"), (1, 1), 0),
        ("Eenheid", ("m³", "kWh"), (1, 1), 1),
        ("unit_of_measurement", ("W", "kW"), (1, 1), 10 * DAY),
        ("Period", ("hour", "day"), (1, 24), 0),
        ("Periode", ("Uur", "Dag"), (1, 24), DAY - 60),
        ("resolution", ("PT1H", "P1D"), (1, 24), 0),
        ("interval_min", (60, 1440), (1, 24), 0),
        ("Art", ("Bezug", "Summe"), (1, 24), 0),
        ("tariff", (1, 2), (1, 1), 0),
        ("EAN", ("541448800000000001", "541448800000000002"), (1, 1), 0),
        ("MPAN", (1200012345678, 1200012345679), (1, 1), 0),
    ],
)
def test_series_are_told_apart_by_a_unit_or_a_period(read, title, labels, steps, lag):
    series = [use(480 // step, seed) for seed, step in enumerate(steps)]
    rows = [
        (HOUR * steps[which] * n + lag * which, labels[which], x)
        for which in (0, 1)
        for n, x in enumerate(series[which])
    ]
    found = read([f"time,{title},use", *(row(at(s), label, x) for s, label, x in sorted(rows))])
    assert sorted(readings(found).values()) == sorted(series)
    assert f"told apart by: {title}" in read.said


def test_two_columns_may_be_needed_to_tell_series_apart(read):
    kinds = [(way, fuel) for way in ("in", "out") for fuel in ("gas", "heat")]
    order = np.random.default_rng(0).permuted(np.tile(range(4), (100, 1)), axis=1)
    lines = [row(at(HOUR * n), *kinds[k], use(100, k)[n]) for n in range(100) for k in order[n]]
    found = readings(read(["time,way,fuel,value", *lines]))
    assert found == {".".join(kind): use(100, k) for k, kind in enumerate(kinds)}


@pytest.mark.parametrize(
    ("title", "label", "step"),
    [
        ("Period", lambda n: "peak" if n % 24 > 6 else "night", HOUR),
        ("Unit", lambda n: "kWh" if n % 50 else "", HOUR),
        ("mode", lambda n: "eco" if n // 25 % 2 else "off", 0.5),
    ],
)
def test_a_tariff_or_a_state_is_no_other_series(read, title, label, step):
    lines = [row(f"{at(step * n):%F %T}", label(n), x) for n, x in enumerate(use(200))]
    assert readings(read([f"time,{title},use", *lines])) == {"use": use(200)}


def test_two_series_that_nothing_tells_apart_get_a_warning(read):
    read(["time,use", *(row(at(HOUR * (n // 2)), x) for n, x in enumerate(use(200)))])
    assert "rows have the time of the row before" in read.said


@pytest.mark.parametrize("step", [1, 600, DAY])
@pytest.mark.parametrize(
    "blocks",
    [
        [(400, 800), (0, 400)],
        [(600, 800), (400, 600), (200, 400), (0, 200)],
        [(0, 200), (400, 600), (200, 400), (600, 800)],
        [(0, 500), (300, 800)],
        [(500, 800), (0, 502)],
        [(0, 800), (0, 800)],
        [(399, -1), (799, 399)],
        [(499, -1), (799, 299)],
    ],
    ids=str,
)
def test_downloads_are_put_in_order_and_count_once(read, blocks, step):
    values = use(800)
    lines = [
        row(at(step * n), f"file{first}", values[n])
        if len(blocks) > 3
        else row(at(step * n), "", values[n])
        for first, end in blocks
        for n in range(first, end, 1 if first < end else -1)
    ]
    [channel] = read(["time,source,use", *lines]).values()
    assert (channel.readings.tolist(), channel.rate_hz) == (values, pytest.approx(1 / step))
    assert "out of order" in read.said or "overlap" in read.said


def test_the_hour_that_comes_twice_keeps_its_order_in_a_block_that_moves(read):
    lines = [row(at(600 * (n - 6 * (n >= 162))), x) for n, x in enumerate(use(800))]
    assert readings(read(["time,use", *lines[400:], *lines[:400]])) == {"use": use(800)}


CLOCKS = {
    "unset": lambda n: 60 * n - 25 * 365 * DAY * (n >= 400),
    "reset": lambda n: 60 * (n % 400),
    "corrected": lambda n: 60 * n - 630 * (n >= 400),
    "garbled once": lambda n: 60 * n - 30 * DAY * (n == 400),
}


@pytest.mark.parametrize("way", CLOCKS)
def test_a_clock_that_goes_back_moves_no_row(read, way):
    values = [x * (n % 37 > 33) for n, x in enumerate(use(800))]  # mostly at rest
    lines = [row(at(CLOCKS[way](n)), x) for n, x in enumerate(values)]
    assert readings(read(["time,use", *lines])) == {"use": values}


CHANGES = {
    "openHAB 1": "{t} - {item} state updated to {new}",
    "openHAB 2": "{t}.123 [vent.ItemStateChangedEvent] - {item} changed from {old} to {new}",
    "openHAB 3": "{t}.123 [INFO ] [openhab.event.ItemStateChangedEvent ] - Item '{item}' changed "
    "from {old} °C to {new} °C",
    "openHAB 5": "{t}.123 [INFO ] [openhab.event.ItemStateChangedEvent ] - Item '{item}' changed "
    "from {old} to {new} (source: org.openhab.core.thing$mqtt:topic:1)",
    "a group": "{t} [GroupItemStateChangedEvent] - {item} changed from {old} to {new} through T2",
    "a script": "{s} {item} changed from {old} to {new}",
}
OTHER_EVENTS = [
    "Item 'Lamp' changed from OFF to ON",
    "Item 'Dimmer' received command 40",
    "Item 'Dimmer' predicted to become 40",
    "Item 'Colour' changed from 0,0,0 to 10,20,100",
    "Thing 'zwave:device:1:node7' changed from ONLINE to OFFLINE",
]


@pytest.mark.parametrize("form", CHANGES)
def test_a_change_from_one_state_to_another_is_one_reading(read, form):
    items, lines = {"Room1_Temp": use(60, 0, 20), "Room2_Temp": use(60, 1, -5)}, []
    for n in range(60):
        for item, values in items.items():
            fields = {"t": at(60 * n), "s": 1741824000 + 60 * n, "item": item, "new": values[n]}
            lines.append(CHANGES[form].format(**fields, old=values[n - 1] if n else "NULL"))
        if form == "openHAB 3":
            lines += [f"{at(60 * n)}.200 [INFO ] [Event] - {event}" for event in OTHER_EVENTS]
            lines.append(f"{at(60 * n)}.300 [ItemStateEvent] - Item '{item}' updated to 7")
    channels = read(lines)
    assert form != "openHAB 3" or channels.pop("Lamp").readings.all()
    assert readings(channels) == items
    assert channels["Room1_Temp"].rate_hz == pytest.approx(1 / 60)
    assert len(read.notes) < 8


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time,old_state,new_state", "{t},{old},{new}"),
        ("time,new,previous", "{t},{new},{old}"),
        (None, "{t} temp: {old} -> {new}"),
        (None, '{{"time":"{t}","from":{old},"to":{new}}}'),
    ],
)
def test_the_reading_before_is_no_second_sensor(read, header, pattern):
    values = use(61)
    lines = [pattern.format(t=at(60 * n), old=values[n], new=values[n + 1]) for n in range(60)]
    assert list(readings(read([header, *lines])).values()) == [values[1:]]
    assert "left out as the reading before" in read.said


def history(raw_s, *, hours=200, days=2):
    """Return a room's hourly means, and then its readings every `raw_s` seconds or so."""
    waits = np.random.default_rng(0).uniform(0.9, 1.1, days * DAY // raw_s) if raw_s % 2 else 1
    raw = (
        HOUR * hours
        + np.cumsum(np.full(days * DAY // raw_s, raw_s) * waits)
        - raw_s * (raw_s % 2 == 0)
    )
    times = np.append(HOUR * np.arange(hours), raw)
    values = 20 + 2 * np.sin(2 * np.pi * times / DAY) + noise(len(times), 0, 0, 0.05)
    lines = [f"sensor.room,{x:.3f},{at(s):%FT%T.%f}Z" for s, x in zip(times, values, strict=True)]
    return ["entity_id,state,last_changed", *lines]


@pytest.mark.parametrize("raw_s", [60, 301, 600, 1201])
@pytest.mark.parametrize("order", [1, -1])
def test_hourly_statistics_are_kept_apart_from_the_readings_after_them(read, raw_s, order):
    header, *lines = history(raw_s)
    raw, hourly = read([header, *lines[::order]]).values()
    assert (raw.name, hourly.name) == ("sensor.room", "sensor.room (hourly)")
    assert (len(hourly.readings), hourly.rate_hz) == (200, pytest.approx(1 / HOUR))
    assert (len(raw.readings), raw.rate_hz) == (2 * DAY // raw_s, pytest.approx(1 / raw_s, 0.02))
    assert list(read([header, *lines], "sensor.room (hourly)")) == [hourly.name]


def test_a_few_hourly_statistics_are_left_out(read):
    assert list(read(history(301, hours=20))) == ["sensor.room"]
    assert "left out as too few: sensor.room (hourly)" in read.said


def test_an_hourly_logger_that_restarts_off_the_hour_is_one_sensor(read):
    lines = [row(at(HOUR * n + 1000 * (n > 99)), x) for n, x in enumerate(use(200))]
    assert readings(read(["time,use", *lines])) == {"use": use(200)}


def test_a_day_may_be_excels_number_and_its_columns_in_reverse(read):
    days = np.reshape(use(120), (5, 24)).tolist()
    lines = [row(day[::-1], 45729 + n) for n, day in enumerate(days)]
    [channel] = read([row(slots("words")[::-1], "Date"), *lines]).values()
    assert (channel.readings.tolist(), channel.time_of(25)) == (use(120), "2025-03-14T01:00:00")


def test_only_the_readings_after_hourly_statistics_are_calibrated_on(cli, save, tmp_path):
    log = save("\n".join(history(1201, days=5)) + "\n")
    assert "a daily cycle" in cli("calibrate", log, "-o", tmp_path / "p.json").out
    [profile] = stepwatch.load_profile(tmp_path / "p.json")
    assert (profile.name, profile.rate_hz) == ("sensor.room", pytest.approx(1 / 1201, 0.02))


@pytest.mark.parametrize("mark", ", ")
def test_seconds_since_1970_may_run_across_the_header(read, mark):
    header = row("name", [1741824000 + HOUR * n for n in range(60)], mark=mark)
    channels = read([header, row("a", use(60), mark=mark), row("b", use(60, 1), mark=mark)])
    assert readings(channels) == {"a": use(60), "b": use(60, 1)}
    assert channels["a"].time_of(1) == "2025-03-13T01:00:00Z"


def test_a_start_and_an_end_tell_hours_from_days(read):
    spans = [(HOUR * n, HOUR, x) for n, x in enumerate(use(480))]
    spans += [(DAY * n, DAY, x) for n, x in enumerate(use(20, 1, 12))]
    lines = [row(at(start), at(start + length), x) for start, length, x in sorted(spans)]
    found = readings(read(["start,end,kWh", *lines]))
    assert found == {"1 hour.kWh": use(480), "1 day.kWh": use(20, 1, 12)}


def test_a_comma_for_thousands_is_refused_though_empty_cells_hide_it(read):
    lines = [f"{at(n)},{12000 + 999 * x:,.1f},," for n, x in enumerate(use(60))]
    with pytest.raises(stepwatch.StepwatchError, match="commas in them"):
        read(["time,Wh,lat,lon", *lines])
