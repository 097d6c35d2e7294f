"""Many channels are told of briefly, and no warning is lost by that."""

import numpy as np

from helpers import noise, stepped, write_csv


def test_calibrate_gives_each_a_row_and_the_report_has_the_rest(cli, tmp_path, monkeypatch):
    columns = {name: noise(200, seed) for seed, name in enumerate("abcd")}
    columns["meter"] = np.cumsum(np.random.default_rng(0).poisson(2, 200))
    log = write_csv(tmp_path / "log.csv", **columns)
    monkeypatch.setattr("stepwatch.pictures.report.render", lambda *_: b"")  # which is slow
    wishes = "--min-step", "b=0.01", "--above", "c=1", "--watch", "d=none", "--below", "d=-9"
    output = cli("calibrate", log, *wishes, "-o", tmp_path / "p", "--report", tmp_path / "r.html")
    rows = {line.split()[0]: line for line in output.out.splitlines() if line}
    assert len(rows) < len(columns) + 8
    assert [name for name in columns if "!" in rows[name]] == ["b", "meter"]
    assert "above 1" in rows["c"] and "past its limit" in rows["c"] and "below -9" in rows["d"]
    assert output.err.count("so short a recording") == 1 and "add --watch counter" in output.err
    report = (tmp_path / "r.html").read_text()
    assert report.count("<th>Faults") == 5 and report.count("so short a recording") == 4
    smallest = rows["a"].split()[3]
    assert f"<th>Smallest step</th><td>about {smallest}" in report.split("<section>")[1]


def test_detect_says_once_what_is_alike_and_names_each_that_it_warns_of(cli, tmp_path):
    columns = {f"s{n}": stepped(noise(300, n), (100, 30 * (n < 6))) for n in range(30)}
    columns |= {f"flat{n}": np.full(300, n) for n in range(9)} | {"meter": np.arange(300) ** 2}
    log = write_csv(tmp_path / "log.csv", **columns)
    assert len(cli("detect", log).err.splitlines()) < 12
    notes = cli("detect", log, "--train", 200).err
    assert len(notes.splitlines()) < 12 and "warning: meter: the readings never fall" in notes
    assert "warning: s0: the recording is not quiet" in notes and "s1, s2, s3, s4, s5)" in notes
    assert all(f"flat{n}" in notes for n in range(9))
