"""No output holds a path, a user's name or a host's."""

import csv
import getpass
import socket
import zipfile
from pathlib import Path

from shopwright import Policy, compare, load

SCENARIO = """
format = 1
orders = "{home}/orders.csv"
stages = [{{ name = "saw" }}, {{ name = "drill" }}]
variations = [{{ factor = {{ distribution = "empirical", file = "{home}/history.csv", column = "factor" }} }}]
"""


def parts_of(path):
    if path.suffix != ".xlsx":
        return [path.read_bytes()]
    with zipfile.ZipFile(path) as book:
        return [book.read(name) for name in book.namelist()]


def test_no_command_writes_where_or_by_whom_it_was_run(run, tmp_path, monkeypatch):
    for name in ("USER", "LOGNAME", "USERNAME"):
        monkeypatch.setenv(name, "mvogel")
    monkeypatch.setattr(socket, "gethostname", lambda: "planning-pc-7")
    home = tmp_path / getpass.getuser()
    home.mkdir()
    (home / "orders.csv").write_text("id,due date,t_saw,t_drill\nA,9,4,3\nB,8,2,5\nC,30,3,3\n")
    (home / "rush.csv").write_text("id,due date,t_saw,t_drill\nR,12,1,1\n")
    (home / "history.csv").write_text("factor\n0.9\n1.2\n")
    (home / "shop.toml").write_text(SCENARIO.format(home=home.as_posix()))
    shop, out, search = home / "shop.toml", home / "out", "--generations 1 --workers 1"
    policies = [
        out / "plan",
        out / "plan/schedule.csv",
        out / "run/schedule.csv",
        out / "rules/policy.json",
        "due/weight",
    ]
    lines = {
        "plan": f"optimize {home}/orders.csv --shop {shop} {search}",
        "front": f"optimize {shop} --trade-off makespan,total-tardiness --start {out}/plan {search}",
        "replan": f"replan {out}/plan --at 1 --add {home}/rush.csv {search}",
        "rules": f"evolve {shop} --test {out}/plan {search}",
        "run": f"simulate {shop} --policy {out}/plan/schedule.csv",
        "ruled": f"simulate {out}/plan --policy {out}/rules/policy.json",
        "svg": f"plot {out}/plan --format svg",
        "pdf": f"plot {out}/plan --format pdf",
        "book": "generate pcb --jobs 3",
        "compared": f"compare {shop} --replications 2 --workers 1" + "".join(f" --policy {p}" for p in policies),
    }
    for name, line in lines.items():
        run(f"{line} --out {out / name}")

    secrets = [b"mvogel", b"planning-pc-7", tmp_path.name.encode(), str(Path(__file__).parents[2]).encode() + b"/"]
    written = [path for path in out.rglob("*") if path.is_file()]
    assert {path.relative_to(out).parts[0] for path in written} == set(lines)
    assert [path for path in written if any(secret in part for part in parts_of(path) for secret in secrets)] == []
    with (out / "compared" / "replications.csv").open() as file:
        names = [row["policy"] for row in csv.DictReader(file)][::2]
    assert names == ["plan", "schedule.csv", "schedule.csv (2)", "policy.json", "due/weight"]


def test_a_comparison_in_python_names_policies_by_their_files(tmp_path):
    problem = load("time-lags-example")
    paths = [tmp_path / rule / "policy.json" for rule in ("SPT", "FIFO")]
    for path in paths:
        Policy([(0, {stage.name: path.parent.name for stage in problem.shop.stages})]).save(path)
    comparison = compare(problem, [paths[0], str(paths[1])], replications=1, workers=1)
    assert list(comparison.policies) == ["policy.json", "policy.json (2)"]
