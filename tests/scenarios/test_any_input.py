"""Whatever a file holds, a reader gives a problem or an InputError; and input past a limit is refused."""

import contextlib
import random
import subprocess
import sys
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shopwright import InputError, Policy, load, load_progress, load_result, load_schedule, save_result, simulate
from shopwright.scenarios import write_starter
from shopwright.scenarios.built_ins import DATA

JUNK = [
    *(b'\x00\xff"\n,;=[]{}-:.09 '[i : i + 1] for i in range(17)),
    b"1e999",
    b"nan",
    b"9" * 30,
    b"null",
    b"true",
    b"[]",
]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, size = rng.randrange(len(content) + 1), rng.choice([0, 1, 1, 3, 40])
        content[at : at + size] = rng.choice([b"", rng.choice(JUNK), rng.choice(JUNK), content[max(0, at - 20) : at]])
    return bytes(content[: rng.choice([None] * 5 + [rng.randrange(len(content) + 1)])])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    import pandas

    folder = tmp_path_factory.mktemp("inputs")
    save_result(simulate(load(write_starter(folder)[0])), folder)
    pandas.read_csv(folder / "orders.csv").to_excel(folder / "orders.xlsx", index=False)
    for name in ("pcb-live.toml", "time-lags-example.toml"):
        (folder / name).write_bytes((DATA / name).read_bytes())
    (folder / "a.fjs").write_text("2 2 1.5\n2 2 1 3 2 5 1 2 4\n2 1 2 5 1 1 6\n")
    (folder / "long.csv").write_text(
        "job,step,stage,time,due\na,1,cut,1:30,2027-01-05\na,2,pack,4,\nb,1,booth A,2.5,\n"
    )
    (folder / "setups.csv").write_text(",A,B\ninitial,3,4\nA,,5\nB,2,\n")
    jobs = "jobs = [{ id = 'a', family = 'A', operations = [{ on = 'm', time = 1 }] }]"
    (folder / "matrix.toml").write_text(f"{jobs}\n[[stages]]\nname = 'm'\nsetup.file = 'setups.csv'")
    return folder


def orders(path):
    return load(path, shop=path.with_name("scenario.toml"))


READERS = [
    *((name, load) for name in ("scenario.toml", "pcb-live.toml", "time-lags-example.toml", "a.fjs", "problem.json")),
    *((name, orders) for name in ("orders.csv", "long.csv", "orders.xlsx")),
    ("setups.csv", lambda path: load(path.with_name("matrix.toml"))),
    ("schedule.csv", lambda path: load_schedule(path, load(path.parent))),
    ("schedule.csv", lambda path: load_progress(path, load(path.parent))),
    ("summary.json", lambda path: load_result(path.parent)),
    ("policy.json", Policy.load),
]


@pytest.mark.parametrize(("name", "reader"), READERS, ids=[name for name, _ in READERS])
@settings(max_examples=100)
@given(st.integers(0, 10**9))
def test_damaged_files(folder, name, reader, seed):
    path = folder / name
    whole = path.read_bytes()
    assert name == "orders.xlsx" or reader(path)
    try:
        path.write_bytes(damaged(whole, random.Random(seed)))
        with contextlib.suppress(InputError):
            reader(path)
    finally:
        path.write_bytes(whole)


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("xl/a.xml", "w") as part:
        for _ in range(21):
            part.write(bytes(10_000_000))


def far_cell(path):
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "t_smd", "t_aoi"])
        sheet.write(1_000_000, 16_000, "x")


def huge(path):
    with path.open("wb") as file:
        file.truncate(5 * 10**9)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.fjs", lambda path: path.write_text("1000000000 5\n1 1 1 1\n")),
        ("a.toml", lambda path: path.write_text("[[stages]]\nname = 'm'\nmachines = 1000000000")),
        ("a.toml", lambda path: path.write_text("stages = " + "[" * 100_000)),
        ("a.xlsx", bomb),
        ("a.xlsx", far_cell),
        ("a.csv", huge),
    ],
)
def test_input_past_a_limit_is_refused_under_a_cap_on_memory(tmp_path, name, make):
    make(tmp_path / name)
    shop = ["--shop", "pcb"] * name.endswith(("xlsx", "csv"))
    capped = ["sh", "-c", 'ulimit -v 1500000; exec "$@"', "sh", sys.executable, "-m", "shopwright"]
    done = subprocess.run([*capped, "check", name, "s.csv", *shop], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "limit" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
