"""What reaches the terminal: each note once, and only signs that the console has."""

import io
import json
import sys

import pytest

from shopwright.cli.terminal import say, say_json, say_notes, show_warnings
from shopwright.model.notes import note


def test_a_note_is_printed_once_with_the_result(capsys):
    with show_warnings():
        note("Colour is ignored.")
        note("Only the logger has this.", minor=True)
        say_notes(["Colour is ignored."])
    assert capsys.readouterr() == ("\nNote: Colour is ignored.\nNote: Only the logger has this.\n", "")


def test_a_note_outlives_an_error(capsys):
    with pytest.raises(ValueError), show_warnings():
        note("Colour is ignored.")
        raise ValueError
    assert capsys.readouterr() == ("", "Note: Colour is ignored.\n")


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", r"5 +/- 1 T\xfcr-\u0141"), ("cp1252", r"5 ± 1 Tür-\u0141")])
def test_a_narrow_console(monkeypatch, encoding, shown):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    say("5 ± 1 Tür-Ł")
    say_json(["Tür-Ł📦"])
    line, _, rest = stream.buffer.getvalue().partition(b"\n")
    assert (line.decode(encoding).strip(), json.loads(rest)) == (shown, ["Tür-Ł📦"])
