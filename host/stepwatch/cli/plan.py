"""Predict delay and memory from the noise and the step, with no data."""

from argparse import ArgumentParser, Namespace

from stepwatch.cli.options import TARGET, add_target, given
from stepwatch.cli.output import print_topics, say
from stepwatch.text import amount, table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--noise", type=float, required=True, metavar="S", help="its standard deviation"
    )
    parser.add_argument("--step", type=float, required=True, metavar="X", help="the step to find")
    parser.add_argument(
        "--after", type=int, metavar="N", help="quiet readings before the step (default: plenty)"
    )
    add_target(parser)


def run(options: Namespace) -> None:
    from stepwatch.calibration.words import delay_words
    from stepwatch.units import span
    from stepwatch.workflows.plan import plan

    rate_hz = options.rate_hz
    result = plan(options.noise, options.step, after=options.after, **given(options, TARGET))
    needed = f"{span(result.least_after, rate_hz)} of quiet before it"
    verdict = f"yes, given at least {needed}" if result.detectable else f"no: it needs {needed}"
    say(f"A step of {amount(options.step)} in independent noise of {amount(options.noise)}")
    print_topics(
        [
            ("Target", result.target),
            ("Detectable", verdict),
            ("Lower bound", f"{span(max(1, result.least_delay), rate_hz)}, for any method"),
        ]
    )
    say()
    rows = [
        (
            option.detector + (f" --window {option.window}" if option.window else ""),
            f"{amount(option.ram_bytes / 1000)} KB",
            delay_words(option.delay, rate_hz),
        )
        for option in result.options
    ]
    print(table(("detector", "RAM", "the step is"), rows))
    say()
    say("To paste into a program, for a sensor that neither drifts nor spikes:")
    for option in result.options:
        say(f"  {option.line}")
