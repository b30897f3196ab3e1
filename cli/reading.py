"""The options that say how to read an order table, which every command with an input shares."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Annotated, Any

from .options import given, text

Reading = dict[str, Any]  # those of the options that are given, as keywords for `load`

_OPTIONS = {
    "shop": Annotated[
        str | None, text("The shop of an order table: a scenario file, a result folder, or pcb.", "NAME-OR-FILE")
    ],
    "sheet": Annotated[str | None, text("The sheet to read, if a workbook has several.", "NAME")],
    "date_order": Annotated[str | None, text("How to read dates such as 03/04/2027.", "dmy|mdy|ymd")],
    "decimal": Annotated[str | None, text("The decimal mark, for numbers such as 1,305.", "point|comma")],
    "encoding": Annotated[str | None, text("The encoding of a text file, such as cp1252.", "NAME")],
    "products": Annotated[
        str | None, text("A table of each product's routing, for orders that name products.", "FILE")
    ],
    "products_sheet": Annotated[str | None, text("The sheet of the routings.", "NAME")],
    "times": Annotated[str | None, text("Whether the quantity multiplies an order's times.", "per-unit|per-order")],
}


def spelling(reading: Reading) -> Reading:
    """Those of the options that hold for any table."""
    return {name: value for name, value in reading.items() if name in ("date_order", "decimal", "encoding")}


def reads_tables(command: Callable[..., None], but: Collection[str] = ()) -> Callable[..., None]:
    """Give the command these options in place of its parameter `reading`."""
    options = {name: annotation for name, annotation in _OPTIONS.items() if name not in but}

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        reading = given(**{name: arguments.pop(name) for name in options})
        command(reading=reading, **arguments)

    signature = inspect.signature(command, eval_str=True)
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "reading"]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in options.items()
    ]
    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options
