"""The cells whose value nobody knows."""

import re
from typing import NamedTuple

ERROR = re.compile(
    r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!|ZAHL!|VALEUR!|NOM\?|N/D|¡\S+!)|Err:\d{3}"
)


class Unknown(NamedTuple):
    """An error such as #N/A, or a formula that was never calculated, which begins with =."""

    text: str

    def __str__(self) -> str:
        return self.text
