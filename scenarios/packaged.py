"""Where the files of the built-in scenarios lie."""

from pathlib import Path

DATA = Path(__file__).parent / "data"
