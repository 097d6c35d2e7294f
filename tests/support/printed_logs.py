"""The made-up log of saved_logs.py as programs print it.

Each way gives a pattern for a row, the names of the sensors (temperature, then any humidity), and
how the time of the 251st row starts. Lines before the rows come last.
"""

from datetime import UTC

from saved_logs import ROWS

DATED, ZONED, CLOCK = "2025-03-05T00:01:10", "2025-03-05T00:01:10Z", "00:01:10"
YMD, HMS = "{t.year}/{t.month}/{t.day}", "{t.hour}:{t.minute}:{t.second}"
ISO = "{t:%Y-%m-%d %H:%M:%S}"
PARTS = "{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.second}"


def printed(pattern, *header, rows=ROWS):
    def line(n, t, x, h):
        epoch = int(t.replace(tzinfo=UTC).timestamp())
        whole = {"i": round(100 * x), "j": round(10 * h), "ms": 1000 * n + 7}
        return pattern.format(n=n, t=t, x=f"{x:.2f}", h=h, w=t.weekday(), epoch=epoch, **whole)

    return "".join(f"{text}\n" for text in [*header, *(line(*row) for row in rows)])


LAYOUTS = {
    "epoch, then a label": ("{epoch}.000000 Temp={x} C", "Temp", ZONED),
    "epoch ms, then labels": ("{epoch}000,T:{x},H:{h}", "T|H", ZONED),
    "epoch in brackets": ("[{epoch}] temp {x} C, hum {h} %", "temp|hum", ZONED),
    "epoch and colon": ("{epoch}: temp={x} hum={h}", "temp|hum", ZONED),
    "epoch last": ("air,room=shed temp={x},hum={h} {epoch}000000000", "temp|hum", ZONED),
    "epoch, space, commas": ("{epoch} {x},{h}", "column 2|column 3", ZONED),
    "millis, then labels": ("{ms} Temp: {x} Hum: {h}", "Temp|Hum", "250007"),
    "time, space, commas": (ISO + " {x}C, {h}%", "column 1|column 2", DATED),
    "time, space, bare commas": (ISO + " {x},{h}", "column 1|column 2", DATED),
    "time, space, two whole numbers": (ISO + " {i},{j}", "column 1|column 2", DATED),
    "time, space, semicolons": ("{t:%H:%M:%S} {x};{h}", "column 1|column 2", CLOCK),
    "time, space, commas, header": (ISO + " {x},{h}", "temp|hum", DATED, "date time temp,hum"),
    "the same, header of commas": (ISO + " {x},{h}", "temp|hum", DATED, "time,temp,hum"),
    "time, comma, spaces": (ISO + ",{x} {h}", "column 1|column 2", DATED),
    "time, tab, commas": (ISO + "\t{x},{h}", "column 1|column 2", DATED),
    "time, dash, value": (ISO + " - {x}", "column 4", DATED),
    "time, colon, value": (ISO + ": {x}", "column 3", DATED),
    "time, tuple": (ISO + " ({x}, {h})", "column 1|column 2", DATED),
    "time, comma, labels": (ISO + ",temp={x},hum={h}", "temp|hum", DATED),
    "labels in a cell": (ISO + ',"T={x} H={h}"', "T|H", DATED, "time,message"),
    "time last": ("Temp: {x} Hum: {h} at " + ISO, "Temp|Hum", DATED),
    "labels without colons": (ISO + " Temp {x}, Hum {h}", "Temp|Hum", DATED),
    "glued to the next label": ("temp: {x} Hum {j}Uptime: " + HMS, "temp|Hum", CLOCK),
    "glued, with colons": ("Temp:{x}Hum:{h}", "Temp|Hum", None),
    "glued after a unit": ("Temp: {x}°CHum: {h}%", "Temp|Hum", None),
    "glued on both sides": ("T{x}H{h}", "T|H", None),
    "glued whole numbers": ("X{i}Y{j}", "X|Y", None),
    "one label, two values": ("Air: {x}, {h}", "Air|Air 2", None),
    "one label, two units": ("Air: {x}°C {h}%", "Air|Air %", None),
    "digits in names": ("DS18B20 #1: {x}  PM2.5 = {h}", "DS18B20 #1|PM2.5", None),
    "numbered sensors": ("Sensor 1:{x}\nSensor 2:{h}", "Sensor 1|Sensor 2", None),
    "sentences": ("The temperature is {x} degrees\nRH is {h}", "The temperature is|RH is", None),
    "python logging": (ISO + ",000 - INFO - temp={x} hum={h}", "INFO - temp|hum", DATED),
    "python's logger name": (ISO + ",000 INFO:root:temp={x}", "INFO root temp", DATED),
    "syslog": ("{t:%b %e %H:%M:%S} pi shed: T={x} H={h}", "pi shed T|H", "-03-05T00:01:10"),
    "esphome": (
        "[{t:%H:%M:%S}][D][sensor:094]: 'Shed 2': Sending state {x}000 °C with 1 decimals of "
        "accuracy\n[{t:%H:%M:%S}][D][sensor:094]: 'Hum': Sending state {h} % with 0 decimals of "
        "accuracy",
        "Shed 2|Hum",
        CLOCK,
    ),
    "tasmota": (
        '{t:%H:%M:%S}.120 MQT: tele/shed/SENSOR = {{"Time":"{t:%FT%T}","AM2301":{{"Temperature":'
        '{x},"Humidity":{h}}},"TempUnit":"C"}}',
        "AM2301.Temperature|AM2301.Humidity",
        DATED,
    ),
    "mqtt topics": ("{epoch} shed/temp {x}\n{epoch} shed/hum {h}", "shed/temp|shed/hum", ZONED),
    "mqtt json": ('{epoch} z2m/a {{"t":{x}}}\n{epoch} z2m/b {{"t":{h}}}', "z2m/a.t|z2m/b.t", ZONED),
    "time on its own line": ("{t:%a %b %e %T UTC %Y}\ntemp={x}'C", "temp", ZONED),
    "the same, bare values": (YMD + " " + HMS + "\n{x}", "value", DATED),
}
TIMES = {
    "unpadded": "{t.year}-{t.month}-{t.day} " + HMS,
    "unpadded, day first": "{t.day}/{t.month}/{t.year} " + HMS,
    "unpadded, month first": "{t.month}/{t.day}/{t.year} " + HMS,
    "two-digit year first": "{t:%y-%m-%d %T}",
    "RTClib": YMD + " ({t:%A}) " + HMS,
    "clock first": HMS + " {t.day}/{t.month}/{t.year}",
    "DS3231 library": "{t:%A %d.%m.%Y -- %T}",
    "ESP32": "{t:%A, %B %d %Y %T}",
    "ctime": "{t:%a %b %e %T %Y}",
    "date": "{t:%a %b %e %T CET %Y}",
    "date, British": "{t:%a %e %b %T BST %Y}",
    "date, 12 hours": "{t:%a %d %b %Y %I:%M:%S %p EST}",
    "mail": "{t:%a, %d %b %Y %T}",
    "IFTTT": "{t:%B %d, %Y at %I:%M:%S%p}",
    "capitals": "{t:%d}-MAR-{t:%y %T}",
    "ordinal": "{t:%B} {t.day}th {t:%Y, %T}",
    "compact": "{t:%Y%m%d%H%M%S}",
    "as in a file name": "{t:%Y-%m-%d_%H-%M-%S}",
    "compact date": "{t:%Y%m%d %T}",
    "Finnish": "{t.day}.{t.month}.{t:%Y %H.%M.%S}",
    "Chinese": "{t:%Y年%m月%d日 %T}",
}
for name, time in TIMES.items():
    LAYOUTS[f"{name}, labels"] = (time + " temp: {x} hum: {h}", "temp|hum", DATED)
    LAYOUTS[f"{name}, csv"] = (time + ",{x},{h}", "temp|hum", DATED, "time,temp,hum")
    LAYOUTS[f"{name}, quoted"] = (f'"{time}",{{x}}', "column 2", DATED)
    LAYOUTS[f"{name}, spaces"] = (time + " {x} {h}", "temp|hum", DATED, "time temp hum")
    LAYOUTS[f"{name}, last"] = ("{x};" + time, "column 1", DATED)
LAYOUTS |= {
    "offset": ("{t:%a, %d %b %Y %T} +0000 {x}", "column 7", ZONED),
    "javascript": ("{t:%a %b %d %Y %T} GMT+0000 (Coordinated Time) t={x}", "t", ZONED),
    "labelled date and time": ("Date: " + YMD + " Time: " + HMS + " T: {x}", "T", DATED),
    "the same, a line each": ("Date: " + YMD + "\nTime: " + HMS + "\nT: {x}", "T", DATED),
    "arduino and RTC": ("{t:%T}.318 -> " + YMD + " " + HMS + " T: {x}", "T", DATED),
    "parts": (PARTS + ",{x}", "T", DATED, "Year,Month,Day,Hour,Minute,Second,T"),
    "parts, short names": ("{t:%y %m %d %H %M %S} {x}", "T", DATED, "#YY MM DD hh mm ss T"),
    "parts, in no order": (
        "{x},{t:%S,%M,%H,%d,%m,%Y}",
        "T",
        DATED,
        "T,sec,min,hour,day,month,year",
    ),
    "sensors named like parts": ("{t:%T},{x},{h}", "h|min", CLOCK, "time,h,min"),
    "parts, no header": (PARTS + ",{x},{j}", "column 7|column 8", DATED),
    "parts, day first": ("{t:%d,%m,%Y,%H,%M,%S},{x}", "column 7", DATED),
    "parts, month first": ("{t:%m %d %Y %H %M %S} {x}", "column 7", DATED),
    "parts and a weekday": ("{t:%Y,%m,%d,%a,%H,%M,%S},{x}", "column 8", DATED),
    "parts of the clock": ("{t:%F,%H,%M,%S},{x}", "T", DATED, "date,hour,min,sec,T"),
    "parts of the date": ("{t:%Y,%m,%d,%T},{x}", "T", DATED, "year,month,day,time,T"),
    "parts, no date": ("{t:%H,%M,%S},{x}", "column 4", CLOCK),
    "compact date apart": ("{t:%Y%m%d,%T},{x}", "T", DATED, "date,time,T"),
    "TimeLib": (HMS + " {t.day} {t.month} {t.year} {x}", "column 5", DATED),
    "localtime()": ("(" + PARTS + ",{w},{t:%j}) {x}", "column 9", DATED),
    "RTC().datetime()": ("({t:%Y, %m, %d}, {w}, {t:%H, %M, %S}, 0) T={x}", "T", DATED),
    "unset clock": ("45/25/2165 45:85:85 {x}", "column 3", None),
    "absent clock": ("2165/165/165 165:165:85,{x}", "column 2", None),
    "zeroed clock": ("2000-0-0 0:0:0 temp: {x}", "temp", None),
    "unset time of day": ("45:85:85,{x},{h}", "temp|hum", None, "time,temp,hum"),
}
