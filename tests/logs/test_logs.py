import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stepwatch
from helpers import fitted, json_lines, noise
from saved_logs import CLEAN, HUM, ISO, ROWS, TEMP, TIMED, UNTIMED, lines, npy

WAYS = TIMED | UNTIMED
THROUGH_THE_COMMAND = {"clean", "cp1251", "xlsx", "a long gap", "labels, a line each"}


@pytest.fixture(scope="module")
def clean_settings():
    return stepwatch.calibrate(TEMP, rate_hz=1).settings


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_however_it_is_saved_a_log_gives_the_same_alarm_and_profile(
    cli, save, tmp_path, clean_settings, way
):
    log = save(WAYS[way])
    channels = stepwatch.read_log(log)
    assert channels[0].readings.tolist() == TEMP.tolist()
    assert [channel.readings.tolist() for channel in channels[1:]] in ([], [HUM.tolist()])
    assert channels[0].rate_hz == (pytest.approx(1, rel=1e-3) if way in TIMED else None)

    column = ["--column", channels[0].name]
    output = cli("detect", log, "--sigma", 0.05, "--format", "jsonl", *column)
    assert [(alarm["row"], alarm["change_row"]) for alarm in json_lines(output.out)] == [(251, 251)]
    assert "400 rows" in output.err
    settings = fitted(channels[0], rate_hz=1 if way in UNTIMED else None).settings
    if way in THROUGH_THE_COMMAND:
        cli("calibrate", log, "-o", tmp_path / "p.json", *column, *["--rate", 1] * (way in UNTIMED))
        assert stepwatch.load_profile(tmp_path / "p.json")[0].settings == settings
    if way == "a long gap":  # across which no rung looks
        settings["rungs"] = clean_settings["rungs"]
    assert settings == clean_settings


@pytest.mark.parametrize(
    ("way", "name", "time"),
    [
        ("clean", "temp", "2025-03-05T00:01:10"),
        ("cp1252", "temp °C", "2025-03-05T00:01:10"),
        ("cp1251", "temp воздуха в сарае", "2025-03-05T00:01:10"),
        *((way, "temp", "2025-03-05T00:01:10") for way in ("title", "units row", "day first")),
        *((way, "temp", "2025-03-05T00:01:10") for way in ("month first", "month names", "xlsx")),
        *((way, "temp", "2025-03-05T00:01:10") for way in ("date and time apart", "excel days")),
        *((way, "temp", "2025-03-05T00:01:10Z") for way in ("offset", "influx", "long json")),
        ("arduino with a header", "temp", "00:01:10.318"),
        ("labels, a line each", "Temperature", None),
        ("nested json", "temp.c", None),
    ],
)
def test_names_and_times(save, way, name, time):
    channel = stepwatch.read_log(save(WAYS[way]))[0]
    assert (channel.name, channel.time_of(250)) == (name, time)


SAMPLES = {
    "clean.csv": "",
    "arduino-monitor.txt": "",
    "thonny-shell.txt": "--column Temp",
    "thonny-tuples.txt": "--column 1",
    "putty.log": "--column 2",
    "home-assistant.csv": "--column sensor.shed_temp",
    "hobo.csv": "--column Temp",
    "campbell-toa5.dat": "",
    "excel-german.csv": "--column Temperatur",
    "influx.csv": "",
    "ds18b20-faults.csv": "--missing 85 --missing -127",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_logs_in_the_shapes_of_real_tools(cli, name):
    log = Path(__file__).parent / "samples" / name
    output = cli("detect", log, "--sigma", 0.05, "--format", "jsonl", *SAMPLES[name].split())
    assert [(alarm["row"], alarm["change_row"]) for alarm in json_lines(output.out)] == [(251, 251)]


def test_a_log_written_only_on_change_gets_its_repeats_back(save):
    changes = [row for at, row in enumerate(ROWS) if not at or row[3] != ROWS[at - 1][3]]
    [channel] = stepwatch.read_log(save(lines(["time,hum"], ISO + ",{h}", changes)))
    assert channel.rate_hz == 1 and len(changes) < 390
    assert channel.readings.tolist() == HUM[: changes[-1][0] + 1].tolist()
    assert channel.row_of(changes[200][0]) == 201


def test_missing_values_and_codes_keep_their_rows(save):
    cells = ["1.5", "nan", "", "unavailable", "NAN", "85", "-127", "#N/A", "inf", "2.5", "85.5"]
    log = save("t,x\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells)))
    readings = stepwatch.read_log(log, missing=[85, -127])[0].readings
    assert np.array_equal(readings, [1.5, *[np.nan] * 8, 2.5, 85.5], equal_nan=True)
    assert stepwatch.read_log(log)[0].readings[5] == 85


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234.5", "999.5"], {}, [1234.5, 999.5]),
        (["1.234,5", "−7,25"], {}, [1234.5, -7.25]),
        (["1 234,5", "1'000,0"], {}, [1234.5, 1000]),
        (["1,234", "5,678"], {"decimal": ","}, [1.234, 5.678]),
        (["1,234", "5,678"], {"decimal": "."}, [1234, 5678]),
        (["1.234", "5.678"], {}, [1.234, 5.678]),
        (["２１．５", "1.5E-3"], {}, [21.5, 0.0015]),
    ],
)
def test_spellings_of_numbers(save, cells, options, expected):
    log = save("time;x\n" + "".join(f"10:00:0{n};{cell}\n" for n, cell in enumerate(cells)))
    assert stepwatch.read_log(log, **options)[0].readings.tolist() == expected


@pytest.mark.parametrize(
    ("content", "decimal", "expected"),
    [
        ("21,40\n22,04\n", None, [[21.4, 22.04]]),
        ("21,40\n20,45\n", ",", [[21.4, 20.45]]),
        ("21,40\n20,45\n", ".", [[21, 20], [40, 45]]),
        ("a,b\n21,40\n20,45\n", None, [[21, 20], [40, 45]]),
    ],
)
def test_a_lone_comma(save, content, decimal, expected):
    channels = stepwatch.read_log(save(content), decimal=decimal)
    assert [channel.readings.tolist() for channel in channels] == expected


def test_columns_by_name_case_prefix_or_number(save):
    log = save(lines(["index,time,Temp in,Temp out,Hum"], "{n}," + ISO + ",{x},{x},{h}"))
    assert [c.name for c in stepwatch.read_log(log)] == ["Temp in", "Temp out", "Hum"]
    assert [c.name for c in stepwatch.read_log(log, ["h", "TEMP OUT", 3])] == [
        "Hum",
        "Temp out",
        "Temp in",
    ]
    for wanted, cause in [
        ("t", "several"),
        ("time", "not a sensor"),
        ("9", "not there"),
    ]:
        with pytest.raises(stepwatch.StepwatchError, match=cause):
            stepwatch.read_log(log, [wanted])


def test_a_sensor_named_like_a_time_is_still_a_sensor(save):
    log = save(lines(["T,time of flight,count"], "{x},{h},{h}"))
    assert len(stepwatch.read_log(log)) == 3


def test_a_sensor_that_only_rises_is_still_a_sensor(save):
    rising = np.cumsum(np.random.default_rng(0).integers(0, 9, 300))
    log = save("n,T,count\n" + "".join(f"{n},{x / 16},{x}\n" for n, x in enumerate(rising)))
    assert [channel.name for channel in stepwatch.read_log(log)] == ["T", "count"]


def test_a_wide_table_of_several_devices_is_split(save):
    log = save(lines(["time,device,temp,hum"], f"{ISO},a,{{x}},{{h}}\n{ISO},b,{{h}},{{x}}"))
    channels = {c.name: c.readings.tolist() for c in stepwatch.read_log(log)}
    assert channels["a.temp"] == channels["b.hum"] == TEMP.tolist() and len(channels) == 4


def test_an_ambiguous_date_names_the_option_that_settles_it(cli, save):
    log = save(lines(["time,temp"], "03/04/2025 10:{t:%M:%S},{x}", ROWS[180:]))
    assert "--dates mdy" in cli("detect", log, "--sigma", 0.05).err
    assert "2025-03-04T10:01:10" in cli("detect", log, "--sigma", 0.05, "--dates", "mdy").out


REFUSED = {
    "--decimal": "time;x\n" + "10:00:00;1,234\n" * 9,
    "one number or two": "21,4\n21,5\n" * 30,
    "semicolons": lines(["time,temp"], ISO + ",{c}"),
    "change order": lines(["a,b"], "{x},{h}") + lines(["b,a"], "{h},{x}"),
    "one unit": "t,x\n1,5 mV\n2,5 V\n3,6 V\n",
    "do not have the 2 columns": CLEAN + lines([], ISO + ",{x},{h}", ROWS[:200]),
    "no numbers": "",
    "no column of readings": lines(["time"], ISO),
    "65,536 characters": "1," * 10_000_000,
    "1,000 columns": ("1.5," * 2000 + "\n") * 20,
    "not text": bytes(range(256)) * 50,
    "gzip data is damaged": gzip.compress(CLEAN.encode())[:-40],
    ".xlsx": b"PK\x03\x04 and no more",
    "numpy cannot load": npy(TEMP)[:-9],
    "a reading a row": npy(np.zeros((2, 400))),
    "JSON lines": json.dumps({"temp": TEMP.tolist()}, indent=1),
    "newer stepwatch": "# stepwatch recording, version 2\n" + CLEAN,
}


@pytest.mark.parametrize("cure", REFUSED)
def test_what_cannot_be_read_safely_is_refused_with_its_cure(cli, save, cure):
    assert cure in cli("detect", save(REFUSED[cure]), "--sigma", 1, status=2).err


@pytest.mark.parametrize("encoding", ["utf-16", "hex", "klingon"])
def test_a_wrong_encoding_is_named(cli, save, encoding):
    assert "encoding" in cli("detect", save(CLEAN), "--encoding", encoding, status=2).err


def test_stdin_even_zipped():
    command = [sys.executable, "-m", "stepwatch", "detect", "-", "--sigma", "0.05"]
    assert b"251" in subprocess.check_output(command, input=TIMED["gzip"])


@pytest.mark.slow
def test_a_log_of_many_blocks(save):
    values = np.round(noise(60_000), 3)
    times = np.datetime64("2025-03-01T00:00") + np.arange(60_000).astype("timedelta64[m]")
    text = "".join(f"{t:%m/%d/%Y %H:%M};{x}\n" for t, x in zip(times.tolist(), values, strict=True))
    [channel] = stepwatch.read_log(save(text))
    assert np.array_equal(channel.readings, values) and channel.time_of(0) == "2025-03-01T00:00:00"
    assert channel.rate_hz == pytest.approx(1 / 60)


@pytest.mark.slow
@settings(max_examples=400)
@given(
    way=st.sampled_from(list(WAYS)),
    length=st.sampled_from([30, 90, 300, 2000]),
    edits=st.lists(
        st.tuples(
            st.integers(0, 2000),
            st.binary(max_size=3) | st.sampled_from(b'" , ; : \n - 1e999 99999 # { ['.split(b" ")),
            st.integers(0, 20),
        ),
        max_size=4,
    ),
)
def test_a_mangled_log_is_read_or_refused_and_never_crashes(tmp_path_factory, way, length, edits):
    content = WAYS[way] if isinstance(WAYS[way], bytes) else WAYS[way].encode()
    content = content if way == "xlsx" else content[:length]
    for at, inserted, removed in edits:
        at %= len(content) + 1
        content = content[:at] + inserted + content[at + removed :]
    path = tmp_path_factory.getbasetemp() / "mangled"
    path.write_bytes(content)
    try:
        channels = stepwatch.read_log(path)
    except stepwatch.StepwatchError as error:
        assert str(path) in str(error)
    else:
        for channel in channels:
            assert channel.rate_hz is None or 0 < channel.rate_hz < np.inf
            assert all(channel.time_of(at) != "" for at in range(len(channel.readings)))
