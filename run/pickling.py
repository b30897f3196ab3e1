"""How a call travels to a worker, and how its result or its error comes back.

A call travels as bytes, so that neither Dask nor a pool of processes takes it apart or chokes on it. An error comes
back as a value. Whatever a future raises is therefore a fault of the workers, and never one of the call.
"""

import io
import marshal
import pickle
import traceback
from collections.abc import Callable, Sequence
from types import CodeType
from typing import Any, NamedTuple

from ..model import InputError


class Unsendable(InputError):
    """A call holds something that cannot be pickled, such as a lock or an open file."""


class WorkerTraceback(Exception):
    """Where in a worker an error was raised; it stands as that error's cause."""


class _Failure(NamedTuple):
    """An error on its way back from a worker."""

    pickled: bytes | None  # None if the error cannot be pickled
    summary: str
    frames: list[tuple[str, int | None, str, str | None]]  # file, line number, function and source line


def pack(function: Callable[..., Any], arguments: Sequence[Any]) -> bytes:
    """Pickle the call. Any lambda in it, and any function of a script or a notebook, is pickled with its code."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, CodeType):  # cloudpickle would drop its file's name, which a traceback needs
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    buffer = io.BytesIO()
    try:
        Pickler(buffer).dump((function, arguments))
    except (pickle.PickleError, TypeError, AttributeError, ValueError, RuntimeError) as error:
        raise Unsendable(f"one of your functions uses something that cannot be sent to a worker ({error})") from None
    return buffer.getvalue()


def attempt(packed_call: bytes) -> Any:
    """Make the call on a worker, and return its result or its error, for `unpack`."""
    try:
        function, arguments = pickle.loads(packed_call)
    except (ImportError, AttributeError) as error:
        advice = "Install the same Shopwright and your own modules there, or define your functions in the script itself"
        return _failure(InputError(f"a worker cannot load what it was sent ({error}). {advice}."))
    try:
        return function(*arguments)
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> _Failure:
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(error)
    except Exception:  # pickling runs the user's own code
        pickled = None
    frames = []
    cause: BaseException | None = error
    while cause is not None:  # SimPy raises a copy of a process's error, with the original as its cause
        for frame in traceback.extract_tb(cause.__traceback__):
            frames.append((frame.filename, frame.lineno, frame.name, frame.line or None))
        cause = cause.__cause__
    return _Failure(pickled, "".join(traceback.format_exception_only(error)).strip(), frames)


def unpack(answer: Any) -> Any:
    """Return the call's result, or raise its error with the worker's traceback as the cause.

    Source lines that only this process has, such as a notebook's, are added to that traceback.
    """
    if not isinstance(answer, _Failure):
        return answer
    try:
        error = pickle.loads(answer.pickled or b"")
    except Exception:  # as for a class whose arguments are not those that it gives to Exception
        error = RuntimeError(answer.summary)
    frames = [traceback.FrameSummary(file, number, name, line=line) for file, number, name, line in answer.frames]
    raise error from WorkerTraceback("\n" + "".join(traceback.format_list(frames)) + answer.summary)
