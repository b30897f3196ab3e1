"""No command loses an input, a file of the user's, or an earlier result in a folder that the user did not name."""

import json
from pathlib import Path

import pytest

from shopwright import Policy, load_result
from shopwright.report.saving import contents, folder
from shopwright.studies import running

OUT = Path("shopwright-out")
SEARCH = "scenario.toml --generations 1 --workers 1"
COMPARE = "compare scenario.toml --replications 2 --workers 1"


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    monkeypatch.setattr(contents, "picture", lambda *_: b"a chart")
    monkeypatch.setattr(folder, "findings_picture", lambda *_: b"a chart")


def files(place):
    """The content of all that can be seen in a folder and below it, apart from earlier results."""
    found = {path.relative_to(place): path for path in Path(place).rglob("[!.]*") if path.is_file()}
    return {name: path.read_bytes() for name, path in found.items() if not name.parts[0].startswith("earlier-")}


def copies(place):
    return sorted(path.name for path in Path(place).iterdir() if "earlier" in path.name or "kept" in path.name)


@pytest.mark.parametrize(
    "line",
    [
        "simulate scenario.toml",
        f"optimize {SEARCH}",
        f"optimize {SEARCH} --trade-off makespan,mean-flow-time",
        f"evolve {SEARCH}",
        f"{COMPARE} --policy EDD",
    ],
)
def test_the_default_folder_keeps_the_earlier_output_and_a_named_one_does_not(run, line):
    run(f"{line} --seed 1")
    first = files(OUT)
    first.pop(Path("checkpoint.jsonl"), None)
    assert f"is kept in {OUT / 'earlier-1'}" in run(f"{line} --seed 2").err
    assert files(OUT / "earlier-1") == first
    assert "kept" not in run(f"{line} --seed 3 --out shopwright-out").err
    assert copies(OUT) == ["earlier-1"]


def test_an_earlier_result_takes_its_edits_along_and_the_users_files_stay(run):
    run("simulate scenario.toml --rule SPT")
    (OUT / "schedule.xlsx").write_text("ticked")
    (OUT / "orders.csv").write_text("mine")
    run("simulate scenario.toml --rule EDD")
    assert [load_result(place).method for place in (OUT, OUT / "earlier-1")] == ["EDD", "SPT"]
    assert (OUT / "earlier-1" / "schedule.xlsx").read_text() == "ticked"
    assert (OUT / "orders.csv").read_text() == "mine"
    run("check shopwright-out/earlier-1")


@pytest.mark.parametrize(
    "line",
    [
        "simulate plan",
        "simulate link",
        "simulate scenario.toml --policy plan/schedule.csv",
        f"optimize {SEARCH} --start plan",
    ],
)
def test_a_result_that_is_read_is_not_replaced(run, line):
    run("simulate scenario.toml --rule SPT --out plan")
    Path("link").symlink_to("plan")
    before = files("plan")
    run(f"{line} --out plan")
    assert files("plan/earlier-1") == before


def test_a_front_is_kept_when_one_of_its_plans_is_read(run):
    line = f"optimize {SEARCH} --trade-off makespan,mean-flow-time --out front"
    run(line)
    before = files("front")
    run(f"{line} --start front/plan-1")
    assert files("front/earlier-1") == before


def test_an_input_with_the_name_of_an_output_is_kept(run):
    orders = Path("orders.csv").read_bytes()
    Path("orders.csv").rename("schedule.csv")
    assert (
        "is an input, so it is kept as schedule.kept.csv"
        in run("simulate schedule.csv --shop scenario.toml --out .").err
    )
    assert Path("schedule.kept.csv").read_bytes() == orders


def test_a_users_policy_does_not_become_ours_by_being_run(run):
    policy = Policy([(0, dict.fromkeys(["cut", "paint", "pack"], "SPT"))])
    policy.save("policy.json")
    run("simulate scenario.toml --policy policy.json --out .")
    run("simulate scenario.toml --out .")
    assert Policy.load("policy.kept.json") == policy


def test_an_evolved_policy_stays_in_its_folder(run):
    run(f"evolve {SEARCH} --out rules")
    before = files("rules")
    for _ in range(2):
        run("simulate scenario.toml --policy rules/policy.json --out rules")
    for line in ("simulate scenario.toml --rule MWCR", f"optimize {SEARCH}"):
        assert "is an evolved policy" in run(f"{line} --out rules", status=2).err
    run("simulate scenario.toml --rule MWCR --out rules/run")
    assert before.items() <= files("rules").items()
    assert copies("rules") == []


def test_a_result_and_an_evolved_policy_never_mix_in_the_default_folder(run):
    run(f"optimize {SEARCH}")
    result = files(OUT)
    run(f"evolve {SEARCH}")
    evolved = files(OUT)
    run(f"optimize {SEARCH}")
    assert [files(OUT / "earlier-1"), files(OUT / "earlier-2")] == [result, evolved]
    assert load_result(OUT).policy is None


def test_a_plan_stays_where_it_is_when_it_is_compared(run):
    run("simulate scenario.toml")
    assert "kept as report.result.html" in run(f"{COMPARE} --policy shopwright-out/schedule.csv").err
    run("check shopwright-out")


def test_an_interrupted_comparison_resumes_beside_an_earlier_one(run, monkeypatch):
    def interrupt(runner, done, total):
        if done == 1:
            raise KeyboardInterrupt

    run(f"{COMPARE} --policy FIFO")
    with monkeypatch.context() as patch:
        patch.setattr(running.Runner, "_report", interrupt)
        run(f"{COMPARE} --policy SPT", status=130)
    assert "1 of 2 runs are taken from" in run(f"{COMPARE} --policy SPT").err
    assert "FIFO" in (OUT / "earlier-1" / "replications.csv").read_text()


def test_an_edited_rule_sequence_is_kept(run):
    Path("live.toml").write_text(
        'stages = [{ name = "saw" }]\narrivals = [{ jobs = 3, rate = 0.1, mix = [{ route = [{ saw = 5 }] }] }]\n'
    )
    line = "compare live.toml --replications 2 --workers 1 --policy FIFO --evolve 1 --out study"
    run(line)
    Path("study/evolved-policy.json").write_text("mine")
    run(line)
    assert copies("study") == ["evolved-policy.kept.json"]
    assert json.loads(Path("study/evolved-policy.json").read_text())["phases"]


def test_runs_are_not_added_to_a_users_file(run):
    Path("checkpoint.jsonl").write_text('{"epoch": 3}')
    assert "is not a checkpoint" in run(f"{COMPARE} --policy FIFO --out .", status=2).err
    assert Path("checkpoint.jsonl").read_text() == '{"epoch": 3}'


def test_generate_replaces_only_what_it_wrote(run):
    before = files(".")
    assert "orders.csv would be overwritten" in run("generate pcb --jobs 4 --out .", status=2).err
    assert files(".") == before
    run("generate pcb --jobs 4 --out book")
    run("generate job-shop --jobs 4 --out book")
    assert list(files("book")) == [Path("scenario.toml")]
    Path("book/scenario.toml").write_text("edited")
    run("generate job-shop --jobs 4 --out book", status=2)


def test_plot_draws_only_into_its_own_result(run):
    run("simulate scenario.toml --rule SPT --out one")
    run("simulate time-lags-example --out other")
    assert "holds another result" in run("plot one --out other", status=2).err
    Path("one/gantt.png").write_text("with my arrows")
    run("plot one")
    assert copies("one") == ["gantt.kept.png"]


@pytest.mark.parametrize(
    ("line", "default"),
    [("replan plan --at 30 --generations 1", "plan-replan"), ("generate pcb --jobs 4", "generated-pcb")],
)
def test_a_folder_that_is_named_after_the_input_keeps_its_earlier_output(run, line, default):
    run("simulate scenario.toml --out plan")
    run(f"{line} --seed 1")
    first = files(default)
    run(f"{line} --seed 2")
    assert files(Path(default, "earlier-1")) == first


@pytest.mark.parametrize("command", ["check", "show", "plot", "replan --at 0 --generations 1"])
def test_a_result_that_a_killed_run_had_half_replaced_is_read_whole(run, command):
    run("simulate scenario.toml --out plan")
    before = Path("plan/problem.json").read_bytes()
    Path("plan/.shopwright-draft/old").mkdir(parents=True)
    renames = [(name, f".shopwright-draft/old/{name}") for name in ("summary.json", "problem.json")]
    Path("plan/.shopwright-draft/journal").write_text(json.dumps(renames))
    for source, target in renames:
        Path("plan", source).rename(Path("plan", target))
    assert "The earlier files are back" in run(f"{command} plan").err
    assert Path("plan/problem.json").read_bytes() == before
