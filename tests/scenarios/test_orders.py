"""Order tables as people save them give the jobs of the clean file, and bad ones say where they are bad."""

from datetime import datetime

import pytest
from small_shops import job

from shopwright import InputError, Shop, Stage, load, load_jobs

SHOP = Shop([Stage("cut", 2), Stage("pack")], start=datetime(2027, 1, 4, 6))
HEADER = ["id", "due date", "family", "t_cut", "t_pack"]
ROWS = [["007", 1500, "Träger", 90, 2.5], ["B", 600, "x", 1200, None]]
GAP = [None] * 5
JOBS = (job("007", ("cut", 90), ("pack", 2.5), due=1500, family="Träger"), job("B", ("cut", 1200), due=600, family="x"))
CLEAN = "id,due date,family,t_cut,t_pack\n007,1500,Träger,90,2.5\nB,600,x,1200,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "orders.csv").write_bytes(text.encode(saved_as))
        return load_jobs(tmp_path / "orders.csv", SHOP, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding) == JOBS


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", "\r"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "id;due date;family;t_cut;t_pack\n007;1.500;Träger;90;2,5\nB;600;x;1.200;0\n",
        'id,due date,family,t_cut,t_pack\n007,"1,500",Träger,90,2.5\nB,600,x,"1,200",\n',
        " T Pack ,Order No,Customer,DUE_DATE,Product Family,Cut time\n2.5,007,ACME,1500,Träger,90\n,B,,600,x,1200\n",
        "Week 1 orders,,,,,\n,,,,,\n" + "".join(f",{line}\n,,,,,\n" for line in CLEAN.splitlines()),
        "id,due date,family,t_cut,t_pack\n007,1500,Träger,1:30,0:02:30\nB,600,x,20 h,\n",
        "id,due date (min),family,t_cut (h),t_pack (min)\n007,1500,Träger,1.5,2.5\nB,600,x,20,\n",
        "id,due date,family,t_cut,t_pack\n007,2027-01-05 07:00,Träger,90,2.5\nB,04.01.2027 16:00,x,1200,\n",
        "job,step,stage,time,due,family\n007,20,pack,2.5,,\nB,10,cut,1200,600,x\n007,10,cut,90,1500,Träger\n",
    ],
)
def test_messy_text(read, text):
    assert sorted(read(text), key=lambda order: order.id) == list(JOBS)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks_with_a_title_an_empty_sheet_and_numbers_as_text(tmp_path, suffix):
    import pandas
    import xlwt

    path, rows = (
        tmp_path / f"orders.{suffix}",
        [["Orders", *GAP[1:]], GAP, HEADER, [*ROWS[0][:3], "90", 2.5], GAP, ROWS[1]],
    )
    if suffix == "xls":
        book = xlwt.Workbook()
        book.add_sheet("Notes")
        sheet = book.add_sheet("Orders")
        for row, column, value in ((r, c, v) for r, cells in enumerate(rows) for c, v in enumerate(cells)):
            sheet.write(row + 1, column + 2, value)
        book.save(str(path))
    else:
        with pandas.ExcelWriter(path) as book:
            pandas.DataFrame().to_excel(book, sheet_name="Notes")
            pandas.DataFrame(rows).to_excel(book, sheet_name="Orders", header=False, index=False, startcol=2)
    assert load_jobs(path, SHOP) == JOBS


def test_a_date_without_a_time_is_due_at_the_end_of_its_day(read):
    (order,) = read("id,release,due,t_cut,t_pack\na,2027-01-05,2027-01-05,1,\n")
    assert (order.release, order.due) == (18 * 60, 42 * 60)


def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(read):
    dated, marked = "id,due,t_cut,t_pack\na,03/04/2027,1,\n", "id;t_cut;t_pack\na;1,305;\n"
    with pytest.raises(InputError, match="--date-order"):
        read(dated)
    with pytest.raises(InputError, match="--decimal"):
        read(marked)
    assert SHOP.to_date(read(dated, date_order="mdy")[0].due) == datetime(2027, 3, 5)
    assert SHOP.to_date(read(dated + "b,25/04/2027,1,\n")[0].due) == datetime(2027, 4, 4)
    assert read(marked, decimal="comma")[0].operations[0].times == {"cut": 1.305}


def test_all_errors_come_at_once_with_row_column_and_value(read):
    with pytest.raises(InputError) as raised:
        read("id,t_cut,t_pack\na,-5,1\nb,1,soon\na,1,1\n,1,1\n")
    first, *errors = str(raised.value).splitlines()
    assert first.endswith("has 4 errors:")
    for error, parts in zip(
        errors,
        [("row 2", "t_cut", "-5"), ("row 3", "column C", "'soon'"), ("row 4", "row 2"), ("row 5", "id")],
        strict=True,
    ):
        assert all(part in error for part in parts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,t_cut,t_pakc\na,1,1\n", 't_pack = "t_pakc"'),
        ("id,t_cut\na,1\n", "t_pack"),
        ("id,t_cut,t_pack\n", "no orders under it"),
        ("id,t_cut,t_pack\na,,0\n", "has no time on any stage"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_users_own_headers(read):
    columns = {"id": "Ticket", "t_cut": "Saw"}
    assert read("Ticket,Saw,t_pack\na,4,\n", columns=columns) == (job("a", ("cut", 4)),)


def test_several_filled_sheets_need_a_choice(data):
    with pytest.raises(InputError, match=r"--sheet.*dataset 1.*dataset 4|dataset 1.*dataset 4.*--sheet"):
        load(data / "pcb" / "input.xlsx", shop="pcb")
    assert len(load(data / "pcb" / "input.xlsx", shop="pcb", sheet="dataset 4").jobs) == 143
