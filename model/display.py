"""How tables of results reach Jupyter and pandas, without the model importing any drawing code."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar


class Displayable:
    """Shown by Jupyter as HTML. The package's entry point supplies the renderer."""

    _renderer: ClassVar[Callable[[Any], str] | None] = None

    def _repr_html_(self) -> str | None:
        render = Displayable._renderer
        return render(self) if render else None


def data_frame(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(header))
