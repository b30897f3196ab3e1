"""Each study, on a design cut down to seconds."""

import pytest

from shopwright import InputError, run_study, save_findings
from shopwright.studies import machine_speeds, rescheduling, rule_switching, time_lags


def test_rule_switching(data, monkeypatch, tmp_path):
    monkeypatch.setattr(rule_switching, "PERIODS", {4: 18_000})
    monkeypatch.setattr(rule_switching, "POINTS", (5,))
    study = run_study("rule-switching", workers=1)
    ((book, points, theirs, ours, *_),) = study.tables[0].rows
    assert (book, points, theirs) == ("4", 5, 17_567)
    assert ours == min(study.runs.rows, key=lambda run: run[3])[4] < 1.05 * theirs
    assert [path.name for path in save_findings(study, tmp_path)] == [
        "runs.csv",
        "table-1.csv",
        "study.png",
        "study.json",
    ]


def test_time_lags(monkeypatch):
    monkeypatch.setattr(time_lags, "SMALL", time_lags.SMALL[:1])
    monkeypatch.setattr(time_lags, "SIZES", ((8, 2),))
    small, large, _ = run_study("time-lags", workers=1).tables
    assert small.rows[0][3:] == ["yes", 0, 0, 0]
    deviations = dict(zip(large.header, large.rows[0], strict=True))
    assert 0 <= deviations["rkgaf"].mean <= min(deviations[name].mean for name in ("johnson", "sptch", "palmer"))


def test_machine_speeds(monkeypatch):
    monkeypatch.setattr(machine_speeds, "STAGES", (2,))
    monkeypatch.setattr(machine_speeds, "_GENERATIONS", 3)
    study = run_study("machine-speeds", workers=1)
    runs = study.to_pandas().pivot(index="problem", columns="method", values="max_flow_time")
    assert len(runs) == 24
    assert study.tables[0].rows[-1][5].mean == pytest.approx((100 * (1 - runs["three-row"] / runs["rkga"])).mean())


def test_rescheduling(monkeypatch):
    from dataclasses import replace

    shop = rescheduling.load("dynamic-job-shop")
    monkeypatch.setattr(rescheduling, "load", lambda _: replace(shop, arrivals=[replace(shop.arrivals[0], jobs=5)]))
    study = run_study("rescheduling", workers=1)
    assert [len(table.rows) for table in study.tables] == [8] * 4
    tight, loose = (table.rows[0] for table in study.tables[:2])
    assert (tight[0], tight[1], tight[2]) == ("FIFO", loose[1], 990.70)
    assert tight[5].mean >= loose[5].mean
    assert study.tables[0].rows[1][7].mean > 0
    assert study._repr_html_().count("<table>") == 4


def test_an_unknown_study():
    with pytest.raises(InputError, match="Choose from: rule-switching, time-lags"):
        run_study("lags")
