"""Each study, on a design cut down to seconds."""

import pytest

from shopwright import InputError, run_study, save_findings
from shopwright.studies import machine_speeds, rescheduling, rule_switching, time_lags


def test_rule_switching(data, monkeypatch, tmp_path):
    settings = {"PERIODS": {4: 18_000}, "POINTS": (5,), "SHOWN_BOOK": 4, "SHOWN_POINTS": 5, "QUICK_SEEDS": 2}
    for name, value in settings.items():
        monkeypatch.setattr(rule_switching, name, value)
    study = run_study("rule-switching", workers=1)
    ((book, points, theirs, ours, *_),), ((_, genes, _, _, objective),) = (table.rows for table in study.tables)
    assert (book, points, theirs, genes) == ("4", 5, 17_567, 17)
    assert ours == min(study.runs.rows, key=lambda run: run[3])[4] < 1.05 * theirs
    _, course, rules, kinds = study.charts
    values = [value for value in course.series["5 points"] if value is not None]
    assert values == sorted(values, reverse=True)
    assert values[0] > values[-1] >= objective.mean
    assert [rule.startswith("SST") for rule, _, _ in rules.lanes["smd"]] == [
        kind == "Family-based" for kind, _, _ in kinds.lanes["smd"]
    ]
    assert {kind for kind, _, _ in kinds.lanes["aoi"]} == {"Job-based"}
    assert sum(end - begin for _, begin, end in kinds.lanes["smd"]) == ours
    saved = [path.name for path in save_findings(study, tmp_path)]
    assert saved == ["runs.csv", "table-1.csv", "table-2.csv", "study.png", "study.json"]


def test_time_lags(monkeypatch):
    monkeypatch.setattr(time_lags, "SMALL", time_lags.SMALL[:1])
    monkeypatch.setattr(time_lags, "SIZES", ((8, 2),))
    monkeypatch.setattr(time_lags, "MACHINES", (2,))
    small, large, _ = run_study("time-lags", workers=1).tables
    assert small.rows[0][3:] == ["yes", 0, 0, 0, 0]
    deviations = dict(zip(large.header, large.rows[0], strict=True))
    for name in ("rkgaf", "rkgaf, decoder=rkga"):
        assert 0 <= deviations[name].mean <= min(deviations[other].mean for other in ("johnson", "sptch", "palmer"))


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
    monkeypatch.setattr(rescheduling, "QUICK_REPLICATIONS", 1)
    study = run_study("rescheduling", workers=1)
    assert [len(table.rows) for table in study.tables] == [8] * 8
    tight, loose = (table.rows[0] for table in study.tables[:2])
    assert (tight[0], tight[1], tight[2]) == ("FIFO", loose[1], 990.70)
    assert tight[5].mean >= loose[5].mean
    assert study.tables[0].rows[1][7].mean > 0
    assert study.tables[6].rows[0][1].mean < study.tables[4].rows[0][1].mean / 3  # the least of eight times, or any
    assert study._repr_html_().count("<table>") == 8


def test_an_unknown_study():
    with pytest.raises(InputError, match="Choose from: rule-switching, time-lags"):
        run_study("lags")
