"""One made-up temperature log, saved in many ways. Each way gives a file's content."""

import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl

from helpers import noise, stepped

TEMP = np.round(stepped(noise(400, 7, 21.4, 0.05), (250, 0.9)), 2)
HUM = np.round(noise(400, 8, 48, 0.4), 1)
START = datetime(2025, 3, 4, 23, 57)  # it passes midnight, on a day that could be a month
ROWS = [(n, START + timedelta(seconds=n), float(TEMP[n]), float(HUM[n])) for n in range(400)]


def lines(header, pattern, rows=ROWS):
    def line(n, t, x, h):
        utc = t.replace(tzinfo=UTC)
        values = {"n": n, "t": t, "x": f"{x:.2f}", "h": h, "c": f"{x:.2f}".replace(".", ",")}
        values |= {"epoch": int(utc.timestamp()), "ms": 1000 * n, "boot": 1000 * (n % 150) + 7}
        values |= {"india": utc.astimezone(timezone(timedelta(hours=5.5))).isoformat()}
        return pattern.format(**values, serial=utc.timestamp() / 86400 + 25569, raw=x)

    return "".join(f"{text}\n" for text in [*header, *(line(*row) for row in rows)])


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def xlsx():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["Shed log"], [], ["time", "temp"], *([t, x] for _, t, x, _ in ROWS)]:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


ISO = "{t:%Y-%m-%dT%H:%M:%S}"
CLEAN = lines(["time,temp"], ISO + ",{x}")
HALVES = CLEAN.splitlines(keepends=True)
BOOT = "ets Jul 29 2019 12:21:46\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"

# With times that tell the rate.
TIMED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": lines(["Zeit;temp °C"], "{t:%d.%m.%Y %H:%M:%S};{c}").encode("cp1252"),
    "cp1251": lines(["Время измерения;temp воздуха в сарае"], ISO + ";{c}").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "cut in the number": CLEAN + "2025-03-05T00:03:40,2",
    "cut in the time": CLEAN + "2025-03-05T00:0",
    "zeros from a power cut": CLEAN + "\0" * 700,
    "pipes": CLEAN.replace(",", " | "),
    "spaces": lines(["date time temp"], "{t:%Y-%m-%d %H:%M:%S}   {x}"),
    "quoted decimal commas": lines(['"time","temp"'], f'"{ISO}","{{c}}"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "title": "sep=,\nShed log,\nSerial,12345\nDevice,Pico\n\n" + CLEAN,
    "units row": lines(["time,temp", "-,°C"], ISO + ",{x}"),
    "empty units row": lines(["time,temp", ",-"], ISO + ",{x}"),
    "commented header": "# made by hand\n# " + CLEAN,
    "repeated header": "".join([*HALVES[:100], "\n,\n", HALVES[0], *HALVES[100:]]),
    "footer": CLEAN + "Mean,21.7\n",
    "no header": lines([], ISO + ",{x}"),
    "units in cells": lines(["time,temp"], ISO + ",{x} °C"),
    "a note over two lines": lines(["time,temp,note"], ISO + ',{x},"a,\nb"'),
    "status column": lines(["time,temp,status"], ISO + ",{x},ok").replace("ok", "warm", 150),
    "row numbers": lines([",time,temp"], "{n}," + ISO + ",{x}"),
    "newest first": lines(["time,temp"], ISO + ",{x}", ROWS[::-1]),
    "shuffled": lines(["time,temp"], ISO + ",{x}", ROWS[::2] + ROWS[-1::-2]),
    "a long gap": CLEAN.replace("2025-03-05", "2025-03-09"),
    "day first": lines(["time,temp"], "{t:%d/%m/%Y %H:%M:%S},{x}"),
    "month first": lines(["time,temp"], "{t:%m/%d/%y %I:%M:%S %p},{x}"),
    "month names": lines(["time;temp"], "{t:%d %b %Y %H:%M:%S};{x}"),
    "date and time apart": lines(["Date,Time,temp"], "{t:%d.%m.%Y},{t:%H:%M:%S},{x}"),
    "offset": lines(["time,temp"], "{india},{x}"),
    "time of day": lines(["time,temp"], "{t:%H:%M:%S},{x}"),
    "epoch seconds": lines(["ts,temp"], "{epoch},{x}"),
    "epoch ms, no header": lines([], "{epoch}000,{x}"),
    "excel days": lines(["date,temp"], "{serial:.9f},{x}"),
    "restarting counter": lines(["millis,temp"], "{boot},{x}"),
    "terminal": b'\xff\xfe\x92"' + (BOOT + lines([], "{ms},{x}")).encode(),
    "arduino": lines(["23:56:59.000 -> Starting"], "{t:%H:%M:%S}.318 -> {x}"),
    "arduino with a header": lines(["23:56:59.0 -> temp,hum"], "{t:%H:%M:%S}.318 -> {x},{h}"),
    "stamped labels": lines([], "[{t:%H:%M:%S}] temp={x}C hum={h}%"),
    "long": lines(
        ["entity_id,state,last_changed"], f"temp,{{x}},{ISO}Z\nhum,{{h}},{ISO}Z\nmode,eco,{ISO}Z"
    ),
    "long, no header": lines([], f"{ISO},temp,{{x}}\n{ISO},hum,{{h}}"),
    "influx": lines(
        ["#group,false,false,false,false,true", ",result,table,_time,_value,_field"],
        f",,0,{ISO}Z,{{x}},temp",
    ),
    "json lines": lines([], '{{"time": "' + ISO + '", "temp": {x}, "ok": true}}'),
    "long json": lines(
        [],
        '{{"ts":{epoch},"sensor":"temp","value":{x}}}\n{{"ts":{epoch},"sensor":"hum","value":{h}}}',
    ),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": xlsx(),
}
UNTIMED = {
    "bare": lines([], "{x}"),
    "one named column": lines(["temp in C"], "{c}"),
    "exponents": lines([], "{raw:.6e}"),
    "tuples": lines([">>> %Run -c $EDITOR_CONTENT", "", "MPY: soft reboot"], "({x}, {h})"),
    "lists": lines([], "[{n}, {x}]"),
    "two by spaces": lines([], "{x} {h}"),
    "labels": BOOT + lines([], "Temp: {x} C  Hum: {h} %") + "KeyboardInterrupt: \n>>> ",
    "labels, a line each": lines([], "Temperature = {c} *C\nHumidity = {h} %\n-----"),
    "plotter": lines([], "temp:{x},hum:{h}"),
    "coloured": lines([], "\x1b[32mtemp: {x}\x1b[0m"),
    "dicts": lines([], "{{'temp': {x}, 'hum': {h}}}"),
    "nested json": lines([], '{{"temp": {{"c": {x}}}}}'),
    "npy": npy(TEMP),
    "npy table": npy(np.stack([np.arange(400), TEMP, HUM], axis=1)),
}
