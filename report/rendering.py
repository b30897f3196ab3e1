"""Fills in the HTML templates, in which users' text stays text."""

from __future__ import annotations

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.files import as_text
from . import wording
from .colours import STATES

if TYPE_CHECKING:
    from jinja2 import Environment

_MOST_ROWS = 1_000  # of one table; a browser lays out many more only slowly
_TEMPLATES = Path(__file__).parent / "templates"
_ESCAPES = {"<": "\\u003c", ">": "\\u003e", "&": "\\u0026"}


def render(template: str, **values: object) -> str:
    """Fill in one of the package's templates; every value is escaped unless the template says otherwise."""
    return as_text(_environment().get_template(template).render(values))


def script_json(content: object) -> str:
    """JSON that no text in it can break out of a script element with."""
    text = json.dumps(content, separators=(",", ":"), default=float)
    for sign, escape in _ESCAPES.items():
        text = text.replace(sign, escape)
    return text


@cache
def _environment() -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=wording.format_number, share=wording.format_share, counted=wording.counted)
    environment.globals["asset"] = lambda name: (_TEMPLATES / name).read_text(encoding="utf-8")
    environment.globals.update(plotly=_plotly_js, most_rows=_MOST_ROWS, state_colours=STATES)
    return environment


def _plotly_js() -> str:
    """The library as the plotly package ships it, found without importing that package."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ImportError("the report needs plotly: pip install plotly")
    script = (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return script.replace("</script", r"<\/script")
