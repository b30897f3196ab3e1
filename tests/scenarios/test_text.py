"""The bytes of a text file become the text that was typed."""

import codecs
import random

import pytest

from shopwright import InputError, load
from shopwright.model.notes import gathered_notes
from shopwright.scenarios.text import decode

PLAIN_ROWS = "W1,10,2027-03-01\n" * 30_000


def table(names):
    return "Order,Mill time,Due\n" + "".join(f"{name},{n + 5},2027-03-1{n}\n" for n, name in enumerate(names.split()))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Träger"),
        ("cp1252", "Gehäuse Tür Meißel"),
        ("cp1252", "Boîtier Équerre Châssis"),
        ("cp1252", "Piñón Válvula"),
        ("cp1252", "Rod-Ø20 Bend-90°"),
        ("cp1250", "Šroub Ložisko Kroužek Řemenice"),
        ("cp1250", "Wałek Łożysko Nakrętka"),
        ("cp1251", "Втулка Крышка"),
        ("cp1253", "Άξονας Γρανάζι"),
        ("cp1254", "Dişli Gövde Sipariş İşlem"),
        ("gbk", "法兰 轴承 螺栓 数量"),
        ("shift_jis", "シャフト カバー 部品"),
        ("cp949", "기어 부품 주문"),
        ("utf-16", "Tür 法兰"),
        ("utf-16-le", "A B"),
        ("utf-16-be", "Tür B"),
        ("utf-32", "Tür"),
        ("utf-8-sig", "Tür"),
    ],
)
def test_short_files_from_windows(encoding, names):
    assert decode(table(names).replace("\n", "\r\n").encode(encoding), "orders.csv") == table(names)


@pytest.mark.parametrize("text", ["", "é", "a\n+AGEAYg-,~{VP~}", "ID3,x\n", "# coding: cp1251\nTür", "a\ufffd"])
def test_utf8_is_never_taken_for_anything_else(text):
    with gathered_notes() as notes:
        assert decode(text.encode(), "orders.csv") == text
    assert not list(notes)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_the_only_word_beyond_ascii_may_come_last(encoding):
    assert decode(f"{PLAIN_ROWS}Řemenice těžká".encode(encoding), "orders.csv").endswith("\nŘemenice těžká")


def test_the_note_gives_the_name_of_the_file_and_nothing_that_is_in_it():
    with gathered_notes() as notes:
        decode(table("Piñón").encode("cp1252"), "/home/ann/orders.csv")
    (said,) = notes
    assert said.startswith("orders.csv is not UTF-8 and was read as cp1252")
    assert "Piñón" not in said


def test_a_named_encoding_is_used_unless_the_file_has_a_byte_order_mark():
    assert decode(b"Tr\xe4ger", "orders.csv", "cp1251") == "Tr\u0434ger"
    assert decode(codecs.BOM_UTF8 + "Träger".encode(), "orders.csv", "cp1251") == "Träger"
    assert decode("Träger".encode("utf-16"), "orders.csv", "cp1251") == "Träger"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (random.Random(1).randbytes(5000), None, "neither text nor a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "neither text nor a workbook"),
        (b"a\nTr\xe4ger", "utf-8", "line 2: the byte 0xe4 is not utf-8"),
        (b"a", "klingon", "with --encoding 'klingon'"),
    ],
    ids=["junk", "picture", "wrong encoding", "unknown encoding"],
)
def test_what_cannot_be_decoded_is_refused(content, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(content, "orders.csv", encoding)


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_from_notepad_opens_whatever_the_encoding_of_its_table(tmp_path, saved_as):
    scenario = 'orders = "orders.csv"\r\n[[stages]]\r\nname = "Fräse"\r\n'
    (tmp_path / "shop.toml").write_bytes(scenario.encode(saved_as))
    (tmp_path / "orders.csv").write_bytes("id,t_Fräse\nČep,5\n".encode("cp852"))
    (job,) = load(tmp_path / "shop.toml", encoding="cp852").jobs
    assert (job.id, job.operations[0].times) == ("Čep", {"Fräse": 5})
