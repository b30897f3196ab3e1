"""Random exports: a messy spelling gives the clean file's jobs, and any table gives jobs or an InputError."""

import contextlib
import csv
import io
import random
import shutil
import tomllib

import pytest
from exports import TWO_STAGES, read_export

from shopwright import InputError, show
from shopwright.scenarios.files.drafting import write_draft
from shopwright.scenarios.options import ReadOptions
from shopwright.scenarios.orders.kinds import SECTIONS
from shopwright.scenarios.tables.headers import Vocabulary
from shopwright.scenarios.tables.words import listed

HEAD = 'start = 2027-01-04T00:00:00\nresources = [{ name = "crew", capacity = 2 }]'
HEADERS = {
    "id": ["Order No", "Fertigungsauftrag", "N° OF", "Orden"],
    "product": ["Item", "Artikelnummer", "Référence", "Producto"],
    "quantity": ["Qty", "Menge", "Qté", "Cantidad"],
    "due": ["Need by", "Endtermin", "Échéance", "Fecha de entrega"],
    "status": ["Status", "Zustand", "Statut", "Estado"],
    "step": ["Op", "Vorgang", "Phase", "Paso"],
    "stage": ["Work centre", "Arbeitsplatz", "Poste de charge", "Centro de trabajo"],
    "setup": ["Setup (min)", "Rüstzeit", "Temps de réglage", "Preparación"],
    "time": ["Run (min/pc)", "Stückzeit", "Temps par pièce", "Tiempo unitario"],
}
CELLS = [
    *("", "", "0", "1", "2", "10", "1.5", "1,5", "-1", "1e9", "1e-9", "999999999", "1:30", "2 h", "46391", "²", "٣"),
    *("A", "B", "A, B", "saw", "drill", "S1", "[S1 S2]", "[]", ",", "crew", "2 crew", "any", "red", "x", "done"),
    *("n/a", "-", "#N/A", "h", "pcs/h", "min/pc", "Total", "2027-01-05", "03/04/2027", "OP10", "{0}", "Page 1", "'"),
]
FITTING = {"stage": ["saw", "drill"], "machine": ["S1", "S2"], "after": ["", "A"], "status": ["open", "done"]}
IN_TURN = {"id": "ABCA", "product": "xyzx", "step": "1234"}


def as_text(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def messy(rng, kinds, rows):
    language, case = rng.randrange(4), rng.choice([str, str.upper, str.lower])
    mark, dates = rng.choice(".,"), rng.choice(["2027-01-{}", "{}.01.2027", "{}/01/2027", "Jan {}, 2027"])
    header = [case(HEADERS[kind][language]) for kind in kinds] + ["Customer"]
    spell = {"due": dates.format, "time": lambda time: str(time).replace(".", mark)}
    body = [[spell.get(kind, str)(cell) for kind, cell in zip(kinds, row, strict=True)] + ["Acme"] for row in rows]
    body.insert(rng.randrange(len(body) + 1), rng.choice([header, [""] * len(header)]))
    order = rng.sample(range(len(header)), len(header))
    titles = rng.choice([[], [["Open orders, week 2"], []]])
    return as_text([*titles, *([row[i] for i in order] for row in [header, *body])], rng.choice(",;\t|"))


@pytest.mark.parametrize("seed", range(25))
def test_a_messy_export_gives_the_clean_ones_jobs(tmp_path, seed):
    rng = random.Random(seed)
    stages = ["saw", "drill", "S1"]
    steps = [[p, n, rng.choice(stages), rng.randrange(9), rng.randrange(1, 30) / 4] for p in "uv" for n in (10, 20)]
    orders = [[f"W{n}", rng.choice("uv"), rng.randint(1, 90), rng.randint(13, 28), "open"] for n in range(4)]
    of_orders, of_steps = ["id", "product", "quantity", "due", "status"], ["product", "step", "stage", "setup", "time"]
    clean = [
        [job, quantity, f"2027-01-{day}", step, stage, setup, time * quantity]
        for job, product, quantity, day, _ in orders
        for _, step, stage, setup, time in (row for row in steps if row[0] == product)
    ]
    header = ["job", "quantity", "due", "step", "stage", "setup", "time"]
    expected = read_export(tmp_path, as_text([header, *clean]), head=HEAD, times="per-order").jobs
    orders.append(["W9", "u", 1, 13, "done"])
    assert read_export(tmp_path, messy(rng, of_orders, orders), messy(rng, of_steps, steps), head=HEAD).jobs == expected
    joined = [[*order, *step[1:]] for order in orders for step in steps if step[0] == order[1]]
    assert read_export(tmp_path, messy(rng, of_orders + of_steps[1:], joined), head=HEAD).jobs == expected


def any_table(rng, kinds):
    kinds = [*kinds, *rng.sample([*SECTIONS, "t_saw", "t_S1", "lag_saw", "Saw machine", "Other", ""], rng.randrange(3))]
    headers = [rng.choice([kind, kind, *listed(f"columns.{kind}")[:3]]) for kind in kinds]
    headers = [header + rng.choice([""] * 30 + [" (h)", " (min/pc)"]) for header in headers]
    junk = rng.choice([0, 0, 0.1, 0.5])

    def cell(kind, row):
        fitting = IN_TURN[kind][row] if kind in IN_TURN else FITTING.get(kind, "0123")
        return rng.choice(CELLS if rng.random() < junk else fitting)

    rows = [[cell(kind, row) for kind in kinds] for row in range(rng.choice([0, 1, 2, 2, 3, 3, 3, 4]))]
    return as_text([headers, *(row[: rng.choice([None] * 20 + [1])] for row in rows)])


def try_any_export(folder, seed):
    """Returns whether it was read."""
    rng = random.Random(seed)
    own = rng.choice([["step", "stage", "time"], ["machine", "time"], ["t_saw", "t_drill"]])
    is_routed = rng.random() < 0.4
    orders = any_table(rng, ["id", *(["product", "quantity"] if is_routed else own)])
    routings = any_table(rng, [rng.choice(["product", "product", "id"]), *own]) if is_routed else None
    (folder / "changeovers.csv").write_text(
        any_table(rng, rng.choice([["from", "to", "time"], ["", "A", "B"]])), "utf-8"
    )
    shop = TWO_STAGES + rng.choice(
        ["", "", "", "", "setup = { minor = 0, major = 1 }", 'setup.file = "changeovers.csv"']
    )
    problem = None
    with contextlib.suppress(InputError):
        problem = read_export(folder, orders, routings, head=HEAD, shop=shop, times=rng.choice([None, "per-unit"]))
    shutil.rmtree(folder / "draft", ignore_errors=True)
    try:
        draft = write_draft(
            folder / "draft", folder / "orders.csv", ReadOptions(products=routings and folder / "routings.csv")
        )
    except InputError:
        return problem is not None
    tomllib.loads(draft.path.read_text("utf-8"))
    with contextlib.suppress(InputError):
        show(draft.path)
    return problem is not None


def test_any_table_gives_jobs_or_an_input_error_and_a_draft_is_valid_toml(tmp_path):
    assert 10 < sum(try_any_export(tmp_path, seed) for seed in range(150)) < 140


def test_each_word_means_the_kind_under_which_it_is_listed():
    vocabulary = Vocabulary(SECTIONS)
    words = [(word, kind) for kind, sections in SECTIONS.items() for name in sections for word in listed(name)]
    assert [(word, kind) for word, kind in words if vocabulary.kinds_in([word]) != {kind}] == []
