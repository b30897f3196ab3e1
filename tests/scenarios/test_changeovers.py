"""Changeovers as a grid or a list, with a unit and by machine; and the setups behind a benchmark's jobs."""

import pytest
from exports import advised, read_export, said

from shopwright import InputError, SetupMatrix, load

SHOP = """
[[stages]]
name = "fill"
machines = ["L1", "L2"]
setup = { file = "changeovers.csv" }

[[stages]]
name = "pack"
"""
ORDERS = "Job,Family,Stage,Time\nA,red,fill,1\nB,Blue,fill,1"
CLEAN = SetupMatrix({"red": {"blue": 30}, "blue": {"red": 90}})


@pytest.fixture
def read(tmp_path):
    def read(text, orders=ORDERS):
        (tmp_path / "changeovers.csv").write_text(text, "utf-8")
        return read_export(tmp_path, orders, shop=SHOP)

    return read


@pytest.mark.parametrize(
    "text",
    [
        ",red,blue\nred,,30\nblue,90,",
        "Paint shop,Next colour,\nFrom,red,blue\n,-,-\nred,,30\nblue,90,",
        ",red,blue,Remarks\nred,,30,checked\nblue,90,,",
        "From,To,Changeover \uff08h\uff09\nred,blue,0.5\nblue,red,1.5",
        "From/to (hours);red;blue\nRED;-1;0,5\nBLUE;1,5;-1",
        "Changeovers in hours\n\n,red,blue\nred,x,0.5\nblue,1.5,x",
        "From product,To product,Changeover (min)\nred,blue,30\nblue,red,90\nred,red,-1",
        "Von Artikel;Nach Artikel;Rüstzeit [Std]\nred;blue;0,5\nblue;red;1,5",
        "Famille suivante;Famille précédente;Temps de changement\nblue;red;0:30\nred;blue;1h30",
        "Producto anterior,Producto siguiente,Tiempo,Unidad\nred,blue,30,min\nblue,red,1.5,h",
        "To \\ From,red,blue\nred,,90\nblue,30,",
        ",,From,\n,,red,blue\nTo,red,,90\n,blue,30,",
        "From,To,Time,Cost\nred,blue,30,7\nblue,red,90,8",
        "Work center,From,To,Minutes\nfill,red,blue,30\nfill,blue,red,90\npack,red,blue,1",
        "From,To,Time\nRED,blue,0.5 h\nblue,red,1.5 h\nred,red,-1 h",
        "Unit: hours\n,red,blue\nred,,0.5\nblue,1.5,",
        ",red,blue\nred,,0.5\nblue,1.5,\n\nAll times in hours",
        ",red (h),blue (min)\nred,,30\nblue,1.5,",
        ",,To,\n,,red,blue\nFrom,red,,30\n,blue,90,",
        "From,To,Downtime hours total\nred,blue,0.5\nblue,red,1.5\nblue,red,1.5",
        "From,To,Time\n*,blue,30\nany,red,5\nblue,red,90",
        "Line,From,To,Time\nNorth,red,blue,30\nNorth,blue,red,90",
    ],
)
def test_one_matrix_in_many_spellings(read, text):
    assert read(text).shop.stages[0].setup == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "Machine,From,To,Time\nL1,red,blue,30\nL1,blue,red,90\nL2,red,blue,30\nl2,blue,red,5",
        "Machine,From,To,Time\n,red,blue,30\n,blue,red,90\nL2,blue,red,5",
        "Machine,From,red,blue\nL1,red,,30\n,blue,90,\nL2,red,,30\n,blue,5,",
        "Plnička,From,To,Time\nL1,red,blue,30\nL1,blue,red,90\nL2,red,blue,30\nL2,blue,red,5",
        "From,To,L1,L2\nred,blue,30,30\nblue,red,90,5",
        "Machine,From,red,blue\nL1,red,,30\nL1,blue,90,\nL2,red,,30\nL2,blue,5,",
    ],
)
def test_by_machine(read, text):
    first, second = read(text).shop.stages[0].machines
    assert (first.setup, second.setup) == (CLEAN, SetupMatrix({"red": {"blue": 30}, "blue": {"red": 5}}))


@pytest.mark.parametrize("mark", ["-1", "forbidden", "verboten"])
def test_a_mark_off_the_diagonal_forbids(read, mark):
    problem = read(f",red,blue\nred,-1,30\nblue,{mark},-1")
    assert problem.shop.stages[0].setup.matrix == {"red": {"blue": 30}, "blue": {"red": "forbidden"}}
    assert said(problem, "row 3", "forbidden")


def test_the_matrix_tells_which_column_has_the_families(read):
    problem = read(",red,blue\nred,,30\nblue,90,", ORDERS.replace("Family", "Shade"))
    assert [job.family for job in problem.jobs] == ["red", "blue"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Z barvy,Na barvu,Čas\nred,blue,30\nblue,red,90", "give its columns the headers from, to and time"),
        ("From,To,Cost\nred,blue,30\nblue,red,90", "no column 'time'"),
        ("Machine,From,To,Time\nL1,red,blue,1\nL1,blue,red,1\nL3,red,blue,2", "row 4.*no 'L3'"),
        ("Machine,From,To,Time\nL1,red,blue,1\nL1,blue,red,1", "no row is for 'L2'"),
        ("From,To,Time\nred,blue,1\nred,blue,2", "row 3.*given twice"),
        ("Next family,red,blue\nred,0,1\nblue,2,0", "the rows or of the columns"),
        (",red,blue\nred,,-2\nblue,1,", "negative"),
    ],
)
def test_bad_changeovers(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def benchmark(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    return load(tmp_path / "a.txt")


def test_a_benchmark_with_a_matrix_between_operations_for_each_machine(tmp_path):
    matrices = "0 9 1\n9 9 9\n2 9 0\n\n9 9 9\n9 0 3\n9 4 0\n"
    problem = benchmark(tmp_path, "2 2\n2 1 1 5 1 2 6\n1 2 1 7 2 8\n\n" + matrices)
    assert [stage.setup.matrix for stage in problem.shop.stages] == [
        {"1.1": {"2.1": 1}, "2.1": {"1.1": 2}},
        {"1.2": {"2.1": 3}, "2.1": {"1.2": 4}},
    ]


def test_a_benchmark_with_labelled_matrices_between_jobs(tmp_path):
    problem = benchmark(tmp_path, "2 2\n0 5 1 6\n0 7 1 8\nSSD\nM0\n0 1\n2 0\nM1\n0 3\n4 0\n")
    assert problem.shop.stages[1].setup.matrix == {"1": {"2": 3}, "2": {"1": 4}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 4\n54 83 15 71\n79 3 11 99\n16 89 49 15\n", "another kind"),
        ("2 2\n0 5 1 6\n0 7 1 8\n1 2 3\n", "As setups, they must be a square matrix"),
        ("2 2\n2 1 1 5 1 2 6\n2 1 1 7 1", "cut short"),
    ],
)
def test_only_a_file_that_ends_early_is_called_cut_short(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as raised:
        benchmark(tmp_path, text)
    assert ("cut short" in str(raised.value)) == (message == "cut short")


def test_a_list_without_rows(read):
    with pytest.raises(InputError, match="no setup times"):
        read("Machine,From,To,Time")


def test_the_parts_of_a_changeover_are_added_by_the_advised_formula(read, tmp_path):
    with pytest.raises(InputError, match="Rinse time") as raised:
        read("From,To,Setup,Rinse time\nred,blue,10,20\nblue,red,10,80")
    shop = SHOP.replace('.csv" }', f'.csv", columns = {{ {advised(raised.value)} }} }}')
    assert read_export(tmp_path, ORDERS, shop=shop).shop.stages[0].setup == CLEAN
