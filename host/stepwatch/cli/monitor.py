"""Watch boards, and store and show their alarms."""

import math
import os
import sys
import time
from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import CONFIG_FILE, add_database, choose_port, duration_s, given
from stepwatch.cli.output import note, progress, say
from stepwatch.cli.signals import stop_requests
from stepwatch.errors import StepwatchError
from stepwatch.extras import require

_PASSED_ON = ["mqtt", "mqtt_credentials", "mqtt_ca", "mqtt_discovery", "metrics", "together_s"]
_PASSED_ON += ["keep_s", "keep_mb", "web", "notify", "page_url", "ping"]
_PASSED_ON += ["listen", "topics", "sensors", "rate_hz", "false_alarms"]
_PASSED_ON += ["home_assistant", "home_assistant_token", "entities"]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", action="append", help="a board's serial port; repeat for more (default: find it)")
    add("--listen", metavar="[HOST:]PORT", help="hear boards on Wi-Fi (on every interface)")
    add_database(parser)
    add("--format", choices=("table", "jsonl"), help="default: a live table, or jsonl when piped")
    add("--duration", type=duration_s, metavar="TIME", help="such as 2h (default: until Ctrl-C)")
    add(
        "--silence",
        type=duration_s,
        default=15,
        metavar="TIME",
        help="a board is silent after (15s)",
    )
    add("--on-alarm", metavar="COMMAND", help="run it with the alarm as JSON on stdin")
    add(
        "--on-fault",
        metavar="COMMAND",
        help="likewise for a fault, reset, overflow or silence, and their end",
    )
    add(
        "--together",
        dest="together_s",
        type=duration_s,
        metavar="TIME",
        help="tell a board's alarms within this time as one incident",
    )
    add = parser.add_argument_group("sensors with no board").add_argument
    add("--home-assistant", metavar="URL", help="watch its sensors, calibrated from their history")
    add(
        "--home-assistant-token",
        metavar="FILE",
        help="holds a long-lived token (default: STEPWATCH_HOME_ASSISTANT_TOKEN)",
    )
    add(
        "--entity",
        dest="entities",
        action="append",
        metavar="PATTERN",
        help="only these of its entities, such as '*freezer*', or with '!' first not these; repeat",
    )
    add(
        "--topic",
        dest="topics",
        action="append",
        metavar="[NAME=]TOPIC[#KEY]",
        help="watch the readings on this topic of --mqtt; repeat for more",
    )
    add(
        "--sensor",
        dest="sensors",
        action="append",
        metavar="FILE",
        help="run this sensor file on this computer; repeat for more",
    )
    add(
        "--rate",
        dest="rate_hz",
        type=float,
        metavar="HZ",
        help="their readings a second (at first: each topic's own pace, and 1 for a file)",
    )
    add("--false-alarms", metavar="RATE", help="for all of them together (1/week at most)")
    add = parser.add_argument_group("history (the database remembers these)").add_argument
    add("--keep", dest="keep_s", type=duration_s, metavar="TIME", help="for so long (1y)")
    add(
        "--keep-mb", type=float, metavar="N", help="in a database of this size (500), or 0 for none"
    )
    add = parser.add_argument_group("passing on").add_argument
    add(
        "--web",
        nargs="?",
        const="8080",
        metavar="[HOST:]PORT",
        help="serve a page (127.0.0.1:8080)",
    )
    add(
        "--notify",
        nargs="?",
        const=True,
        metavar="FILE",
        help="send events to the Apprise URLs in this file (default: those in STEPWATCH_NOTIFY)",
    )
    add("--page-url", metavar="URL", help="the page as your phone opens it, for links in messages")
    add("--test-notify", action="store_true", help="only send those a test message")
    add(
        "--ping",
        nargs="?",
        const=True,
        metavar="URL",
        help="fetch it twice a minute if all is well (default: STEPWATCH_PING)",
    )
    add("--mqtt", metavar="URL", help="mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS")
    add("--mqtt-credentials", metavar="FILE", help="two lines: the user's name and the password")
    add("--mqtt-ca", metavar="FILE", help="the certificate that signed the broker's")
    add("--mqtt-discovery", metavar="PREFIX", help="Home Assistant's (homeassistant), or off")
    add("--metrics", metavar="[HOST:]PORT", help="serve Prometheus metrics (on 127.0.0.1)")


def _only_names_boards(options: Namespace) -> bool:
    """A typed --port is for the running monitor, which has the file's options already."""
    asked = set(given(options, [*_PASSED_ON, "duration", "format", "on_alarm", "on_fault"]))
    is_port_typed = options.port and "port" not in options.from_file
    return not (asked - set(options.from_file) if is_port_typed else asked)


def _only_port(database: str) -> str:
    from stepwatch.link.keys import Keys

    try:
        return choose_port(None)
    except StepwatchError as error:
        if Keys(database).holders():
            raise StepwatchError(f"{error}. For your boards on Wi-Fi, add --listen PORT") from None
        raise


def run(options: Namespace) -> None:
    from stepwatch.cli.display import Display
    from stepwatch.database.requests import has_monitor
    from stepwatch.monitoring.addresses import page_url
    from stepwatch.monitoring.messages.commands import CommandRunner
    from stepwatch.monitoring.monitor import Monitor
    from stepwatch.workflows.hand_over import hand_over, heard_ports, known_ports, new_port

    if options.from_file.keys() - {"database"}:
        note(f"Using the options in {options.config or CONFIG_FILE}")
    if options.test_notify:
        require("notify", "--test-notify")
        from stepwatch.monitoring.messages.notify import send_test

        say(f"Sent a test message to {' and '.join(send_test(options.notify or True))}")
        return
    outputs = given(options, _PASSED_ON)
    if _only_names_boards(options) and has_monitor(options.database):
        for port in options.port or [choose_port(new_port(options.database))]:
            name = hand_over(options.database, port)
            say(f"The running monitor now hears {name} on {port} too, and remembers that.")
        return
    if outputs.keys() & {"listen", "topics", "sensors", "home_assistant", "entities"}:
        # Any other USB port is left alone: it may be a Zigbee stick, or a board to be flashed.
        ports = options.port or heard_ports(options.database)
    else:
        ports = options.port or known_ports(options.database) or [_only_port(options.database)]
    live = options.format == "table" or (options.format is None and sys.stdout.isatty())
    monitor = Monitor(ports, options.database, silence_s=options.silence, **outputs)
    monitor._introduce(note, progress)  # while Ctrl-C still ends it at once
    deadline = time.monotonic() + (options.duration or math.inf)
    with (
        Display(live) as display,  # which may wait for its reader, so a second Ctrl-C ends it
        stop_requests() as stop,
        monitor,
    ):
        commands = options.on_alarm, options.on_fault
        heard = monitor._wanted.alarm
        monitor._add_output(CommandRunner(monitor._journal, *commands, display.show, heard))
        if options.listen:
            note(f"Listening for boards on Wi-Fi at {options.listen}")
        if options.web:
            note(f"The page is at {page_url(options.web)}")
        display.start(monitor)
        is_last = False
        while not is_last:
            is_last = bool(stop or display.error) or time.monotonic() >= deadline
            for event in monitor._poll(0 if is_last else 0.1, is_last):
                display.show(event)
    if display.error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or it fails again at exit
        raise StepwatchError(
            f"the monitor stopped, since its output failed ({display.error.strerror}). "
            "Its events are stored, and later ones wait on the boards: start it again"
        )
