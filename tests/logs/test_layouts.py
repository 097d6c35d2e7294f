"""Every number on a data line is a reading, part of a time, or named in a note as left out."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import stepwatch
from printed_logs import LAYOUTS, TIMES, printed
from saved_logs import HUM, ROWS, TEMP, lines


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_that_programs_print(save, layout):
    pattern, names, time, *header = LAYOUTS[layout]
    channels = stepwatch.read_log(save(printed(pattern, *header)))
    assert [channel.name for channel in channels] == names.split("|")
    expected = [100 * TEMP if "{i}" in pattern else TEMP, 10 * HUM if "{j}" in pattern else HUM]
    for channel, readings in zip(channels, expected, strict=False):
        assert np.allclose(channel.readings, readings)
    if time is None:
        assert channels[0].time_of(250) is channels[0].rate_hz is None
    else:
        assert time in channels[0].time_of(250) and channels[0].rate_hz == pytest.approx(1)


STAMPS = ["{t:%F %T}", "{t:%FT%T.%f}", "{t:%T}", "{t.hour}:{t.minute}:{t.second}", "{epoch}"]
LABELS = ["temp", "Hum", "CO2", "Soil moisture", "A0", "light_lx"]
FIELDS = st.tuples(
    st.sampled_from(["", "{}: ", "{}=", "{} = ", "{}:", "{} "]),
    st.sampled_from([(21, 2), (-7, 1), (1013, 2), (640, 0), (0.5, 3)]),  # a level, and decimals
    st.sampled_from(["", "", "%", " hPa", "°C", " V"]),
    st.sampled_from([" ", ", ", ",", ";", "\t", " | ", "  ", ""]),
)
# What is no reading: its label, how it is printed, and a word that a note must then hold.
EXTRAS = [("count=", "{n}", "count"), ("Uptime: ", "0:{n:02}:7", "Uptime")]
EXTRAS += [("crc=", "0x{n:x}F", "crc"), ("ip: ", "10.0.0.{n}", "ip")]


@pytest.mark.slow
@settings(max_examples=80)
@given(
    stamp=st.none() | st.sampled_from([*STAMPS, *TIMES.values()]),
    frame=st.sampled_from(["{} ", "{},", "{}, ", "[{}] ", "{} -> ", "{}\t", "{};", "{} - "]),
    fields=st.lists(FIELDS, min_size=1, max_size=4),
    extra=st.none() | st.sampled_from(EXTRAS),
)
def test_no_number_is_lost_in_any_layout(tmp_path_factory, stamp, frame, fields, extra):
    rng, pattern, series = np.random.default_rng(0), frame.format(stamp) if stamp else "", []
    for at, (label, (level, decimals), unit, separator) in enumerate(fields):
        series.append(np.round(rng.normal(level, 9 * 10**-decimals, 60), decimals))
        # Only a label can follow a number with nothing between, and only a word can be a label.
        is_glued = at + 1 < len(fields) and fields[at + 1][0] and unit in ("", "%", "°C")
        label = label.format(LABELS[at]).replace("CO2 ", "CO2: " if label == "{} " else "CO2 ")
        separator = (separator if is_glued else separator or " ") if at + 1 < len(fields) else ""
        pattern += f"{label}{{x[{at}]:.{decimals}f}}{unit}{separator}"
    pattern += f"  {extra[0]}{extra[1]}" if extra else ""
    times = [datetime(2025, 4, 17, 23, 58) + timedelta(seconds=7 * n) for n in range(60)]
    epoch = (times[0] - datetime(1970, 1, 1)).total_seconds()
    rows = zip(range(60), times, np.transpose(series), strict=True)
    text = "".join(
        pattern.format(n=n, t=t, x=x, epoch=int(epoch) + 7 * n) + "\n" for n, t, x in rows
    )
    # Three digits after a comma may be thousands, or the milliseconds of Python's logging.
    assume(not re.search(r"(^|[^.\d])\d{1,3},\d{3}(?![\d.])", text.partition("\n")[0]))
    path, notes = tmp_path_factory.getbasetemp() / "layout", []
    path.write_text(text, encoding="utf-8")

    channels = stepwatch.read_log(path, decimal=".", tell=notes.append)
    assert [c.readings.tolist() for c in channels] == [values.tolist() for values in series]
    if stamp:
        assert "00:01:30" in channels[0].time_of(30)
    if extra:
        assert any(n.startswith(("left out", "time:")) and extra[2] in n for n in notes)


@pytest.mark.parametrize(
    ("header", "pattern", "options", "time"),
    [
        (
            "at,x",
            "{t:%d%m%y-%Hh%M%S},{x}",
            {"time_format": "%d%m%y-%Hh%M%S"},
            "2025-03-05T00:01:10",
        ),
        ("", "{t:%Y/%j %H%M%S} x={x}", {"time_format": "%Y/%j %H%M%S"}, "2025-03-05T00:01:10"),
        ("", "x={x} at {t:%Hh%Mm%Ss}", {"time_format": "%Hh%Mm%Ss"}, "00:01:10"),
        (
            "x,day,clock",
            "{x},{t:%d%m%y},{t:%H%M%S}",
            {"time": ["day", 3], "time_format": "%d%m%y %H%M%S"},
            "2025-03-05T00:01:10",
        ),
        ("rtc,pc,x", "{t:%FT%T},{t:%T},{x}", {"time": "pc"}, "00:01:10"),
        ("rtc,wake,x", "{t:%FT%T},{ms},{x}", {"time": "wake", "time_format": "ms"}, "250000"),
        ("", "{ms}000,{x}", {"time_format": "us", "time": [1]}, "250000000"),
        ("", "{ms}000,{x}", {"time_format": "us"}, "250000000"),
        ("time,x", "{t:%FT%T},{x}", {"time": "none"}, None),
    ],
)
def test_the_time_and_its_format_can_be_overruled(save, header, pattern, options, time):
    [channel] = stepwatch.read_log(save(lines([header], pattern)), **options)
    assert channel.readings.tolist() == TEMP.tolist() and channel.time_of(250) == time
    assert channel.rate_hz == (time and pytest.approx(1))


@pytest.mark.parametrize("options", [["--time", "when"], ["--time-format", "%d!"], ["--time", "s"]])
def test_a_time_that_is_not_there_is_refused(cli, save, options):
    log = save(lines(["time,s,x"], "{t:%T},ok,{x}"))
    assert "--time (time, s, x)" in cli("detect", log, *options, status=2).err


def test_rows_from_before_the_clock_was_set_keep_their_readings(save):
    unset = lines(["time,x"], "2165/165/165 165:165:85,{x}", ROWS[:100])
    notes, log = [], save(unset + lines([], "{t:%Y/%m/%d %T},{x}", ROWS[100:]))
    [channel] = stepwatch.read_log(log, tell=notes.append)
    assert channel.readings.tolist() == TEMP.tolist() and channel.rate_hz == 1
    assert (channel.time_of(99), channel.time_of(250)) == (None, "2025-03-05T00:01:10")
    assert any("no time can be read in 100 rows" in note for note in notes)


@pytest.mark.parametrize("row", [0, 1, 200, 399])
@pytest.mark.parametrize("cell", ["8N", "21.4.7", "2�1", "1,2,", '"2x1', "21 F", "ERR", "21.40Tem"])
def test_one_bad_cell_costs_one_reading(save, cell, row):
    cells = [f"{x:.2f}" for x in TEMP]
    cells[row] = cell
    text = "x;hum;wind\n" + "".join(f"{x};{h};N\n" for x, h in zip(cells, HUM, strict=True))
    x, hum = stepwatch.read_log(save(text))
    assert hum.readings.tolist() == HUM.tolist()
    assert np.flatnonzero(x.readings != TEMP).tolist() == [row] and np.isnan(x.readings[row])


def test_a_column_in_two_units_does_not_spoil_the_others(cli, save):
    log = save(lines(["v,x"], "{h} mV,{x}", ROWS[:200]) + lines([], "{h} V,{x}", ROWS[200:]))
    output = cli("detect", log, "--sigma", 0.05)
    assert "warning: left out as not in one unit" in output.err and "251" in output.out
    assert "200 unreadable cells" in cli("detect", log, "--sigma", 1, "--column", "v").err


def test_a_sensor_that_mostly_prints_a_word_is_still_a_sensor(save):
    log = save(lines(["t,x"], "{n},timeout", ROWS[:300]) + lines([], "{n},{x}", ROWS[300:]))
    [channel] = stepwatch.read_log(log)
    assert np.array_equal(channel.readings, [*[np.nan] * 300, *TEMP[300:]], equal_nan=True)


@pytest.mark.parametrize("header", ["", "temp,hum", "time,temp,hum"])
@pytest.mark.parametrize(
    ("rise", "noise", "code"),
    [
        (0.04, 0.01, 1 / 16),
        (0.05, 0.005, 0.01),
        (-0.1, 0.01, 0.01),
        (0.3, 0.05, 0.25),
        (0.5, 0.3, 1),
    ],
)
def test_a_sensor_that_warms_steadily_is_no_clock(save, header, rise, noise, code):
    warming = 60 + rise * np.arange(400) + np.random.default_rng(0).normal(0, noise, 400)
    warming = np.round(np.round(warming / code) * code, 2)
    rows = [(n, t, x, h) for (n, t, _, h), x in zip(ROWS, warming, strict=True)]
    log = save(lines([header], "{t:%T}," * ("time" in header) + "{x},{h}", rows))
    assert stepwatch.read_log(log)[0].readings.tolist() == warming.tolist()


@pytest.mark.parametrize(
    ("header", "wanted"), [("", 1), ("", "column 1"), ("t,x", "t"), ("id,x", "ID"), ("count,x", 1)]
)
def test_column_wins_over_every_guess(save, header, wanted):
    log = save(lines([header], "{n},{x}"))
    assert len(stepwatch.read_log(log)) == 1
    [channel] = stepwatch.read_log(log, [wanted])
    assert channel.readings.tolist() == list(range(400)) and channel.rate_hz is None
