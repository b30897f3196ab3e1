"""What a sheet shows beyond the values that calamine reads from it."""

import re
from dataclasses import dataclass, field

ERROR = re.compile(
    r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!|ZAHL!|VALEUR!|NOM\?|N/D|¡\S+!)|Err:\d{3}"
)

Address = tuple[int, int]  # a row and a column, counted from 0


@dataclass
class Marks:
    """`unknown` holds errors such as #N/A, and formulas without a value: calamine gives those as empty or as 0.

    `formats` are the number formats that add to what a number says, and `seconds` are durations.
    """

    unknown: dict[Address, str] = field(default_factory=dict)
    formats: dict[Address, str] = field(default_factory=dict)
    seconds: dict[Address, float] = field(default_factory=dict)
    merged: list[tuple[Address, Address]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
