"""Runs commands as a user types them."""

import pytest

from shopwright.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds the starter shop, and returns its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        with pytest.raises(SystemExit) as raised:
            main([*line.split(), *more])
        captured = capsys.readouterr()
        assert raised.value.code == status, captured.err
        return captured

    run("init")
    return run
