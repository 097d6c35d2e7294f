"""The calibration report: one page that needs no other file."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from matplotlib.figure import Figure

from stepwatch.pictures import calibration as figures
from stepwatch.pictures.drawing import render
from stepwatch.text import printable, shell_word
from stepwatch.workflows.calibrate import Calibration


def _text(words: str) -> str:
    return escape(printable(words))


def _picture(figure: Figure, heading: str, caption: str) -> str:
    source = b64encode(render(figure, "svg")).decode()
    return (
        f'<figure><h3>{heading}</h3><img alt="{heading}" src="data:image/svg+xml;base64,{source}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _section(calibration: Calibration) -> str:
    warnings = [f'<p class="warning"><b>Warning:</b> {_text(w)}.</p>' for w in calibration.warnings]
    rows = [
        f"<tr><th>{_text(t)}</th><td>{_text(words)}</td></tr>" for t, words in calibration._summary
    ]
    recording = _picture(
        figures.recording_figure(calibration),
        "The recording",
        "It should show ordinary life, with all that is normal for this sensor.",
    )
    pair = ""
    if calibration._fit:  # a leak's limit has neither
        pair = _picture(
            figures.noise_figure(calibration),
            "Noise against averaging time",
            "While the line falls, averaging helps. Where it levels off, the sensor wanders.",
        ) + _picture(
            figures.delay_figure(calibration),
            "Delay against step size",
            "Measured by adding steps to this recording.",
        )
    evidence = _picture(
        figures.evidence_figure(calibration),
        "False-alarm evidence",
        "The score on the recording. Reaching the threshold is an alarm.",
    )
    return "\n".join(
        [
            f"<section><h2>{_text(calibration.name)}</h2>",
            *warnings,
            f"<table>{''.join(rows)}</table>",
            recording,
            f'<div class="pair">{pair}</div>',
            evidence,
            "</section>",
        ]
    )


def report_page(calibrations: Sequence[Calibration], profile_path: str) -> str:
    page = Template((files(__package__) / "report.html").read_text(encoding="utf-8"))
    return page.substitute(
        command=_text(f"stepwatch flash --profile {shell_word(profile_path)}"),
        channels="\n".join(map(_section, calibrations)),
    )
