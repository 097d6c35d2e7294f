"""What `--help` shows of each command: an example, and the options that a maker needs."""

from typing import NamedTuple


class FirstHelp(NamedTuple):
    example: str
    options: str  # with spaces between. The rest are for `--help-all`


_WHAT_TO_WATCH = "--column --missing --false-alarms --rate --watch --min-step --direction"
_LIMITS = "--above --below --hold"

FIRST_HELP = {
    "demo": FirstHelp("--web", "--web"),
    "flash": FirstHelp(
        "--name cellar --adc tank=26 --learn",
        f"--port --adc --sensor --name --unit --profile --rate --learn {_LIMITS} --missing "
        "--wifi --to --replace",
    ),
    "record": FirstHelp("quiet.csv --duration 24h", "--port --duration"),
    "calibrate": FirstHelp(
        "quiet.csv --false-alarms 1/month", f"--output --report --apply {_WHAT_TO_WATCH} {_LIMITS}"
    ),
    "monitor": FirstHelp(
        "--web",
        "--port --database --config --web --notify --test-notify --mqtt --listen --topic --sensor",
    ),
    "status": FirstHelp("tank --plot tank.png", "--plot --last --database"),
    "board": FirstHelp(
        "cellar --below tank=10000 --hold tank=5min",
        f"--database --name --unit {_LIMITS} --adc --remove --profile --undo --forget",
    ),
    "alarms": FirstHelp("--last 7d", "--database --last --format"),
    "judge": FirstHelp("12 no", "--note --plot --database"),
    "mute": FirstHelp("tank 2h", "--database"),
    "backup": FirstHelp("home.zip", "--database"),
    "restore": FirstHelp("home.zip", "--database"),
    "detect": FirstHelp("log.csv --plot out.png", f"--profile --plot {_WHAT_TO_WATCH} {_LIMITS}"),
    "check": FirstHelp("log.csv --profile profile.json", "--profile --port"),
    "plan": FirstHelp("--noise 0.05 --step 0.1 --rate 1", "--noise --step --false-alarms --rate"),
}
