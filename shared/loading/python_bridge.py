"""Serves an UltraNest-style script to one Rookery process. It needs only numpy.

Requests come on descriptor 3 and replies go out on descriptor 4, so nothing that the script prints can disturb them.
A request is two uint32 (the operation and the number of points), and then the points as float64. A reply is two uint32
(the byte lengths of its JSON metadata and of its data), and then the metadata and the data. The first reply's metadata
describe the problem. Later metadata are empty, or give the row and the message of a failure.
"""

from __future__ import annotations

import ast
import difflib
import json
import os
import signal
import struct
import sys
import threading
import time
import traceback
import types
from typing import Any, BinaryIO, Callable

SAMPLER_CLASSES = ("ReactiveNestedSampler", "NestedSampler")
SAMPLER_ARGUMENTS = ("param_names", "loglike", "transform", "derived_param_names", "wrapped_params")
DEFINITIONS = (*SAMPLER_ARGUMENTS, "vectorized", "gradient", "simulate")
RELATED_NAMES = {"derived_param_names": ("derived", "derived_names"), "wrapped_params": ("wrapped", "periodic")}
RUN_METHODS = {"run", "run_iter"}
MODULE_NAME = "rookery_problem"
TRANSFORM, LIKELIHOOD, GRADIENT, SIMULATE = range(4)


class WrongResult(Exception):
    """The script defined or returned the wrong thing. The message is shown without a traceback."""


def exit_with_parent() -> None:
    """Ends this process when its parent has gone, even in the middle of a long likelihood."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # the thread cannot run while compiled code holds the GIL, so ask the kernel too
        import ctypes

        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG


def sampler_call(statement: ast.stmt) -> ast.Call | None:
    """The call in `sampler = ultranest.ReactiveNestedSampler(...)`, if the statement is such a line."""
    if isinstance(statement, (ast.Assign, ast.AnnAssign, ast.Expr)):
        for node in ast.walk(statement):
            if not isinstance(node, ast.Call):
                continue
            if getattr(node.func, "attr", getattr(node.func, "id", "")) in SAMPLER_CLASSES:
                return node
    return None


def names_in(node: ast.AST) -> set[str]:
    """The variables and attributes that the code names."""
    return {getattr(part, "id", None) or getattr(part, "attr", "") for part in ast.walk(node)} - {""}


def refuse_dynesty(call: ast.Call, statements: list[ast.stmt]) -> None:
    """dynesty has a NestedSampler too, with other arguments."""
    imports = [line for line in statements if isinstance(line, ast.ImportFrom) and "dynesty" in (line.module or "")]
    imported = {name.name for line in imports for name in line.names}
    if names_in(call.func) & {"dynesty", *imported}:
        raise WrongResult(
            "scripts for dynesty are not read. Define param_names, loglike and transform, and put the lines that "
            'use dynesty under if __name__ == "__main__".'
        )


def before_run(creation: ast.stmt, later: list[ast.stmt]) -> list[ast.stmt]:
    """The statements that UltraNest would see run between making the sampler and running it, but for its settings."""
    if names_in(creation) & RUN_METHODS or isinstance(creation, ast.Expr):
        return []
    sampler = names_in(creation.targets[0] if isinstance(creation, ast.Assign) else creation.target)
    uses = [i for i, statement in enumerate(later) if names_in(statement) & sampler]
    runs = [i for i in uses if names_in(later[i]) & RUN_METHODS]
    end = (runs or uses or [0])[0]
    return [statement for statement in later[:end] if not names_in(statement) & {"ultranest", *sampler}]


def settings_of(call: ast.Call, statements: list[ast.stmt]) -> list[str]:
    """The names of the settings that the script gives UltraNest's sampler, or its run()."""
    nodes = [node for statement in statements for node in ast.walk(statement)]
    runs = [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in RUN_METHODS]
    names = [keyword.arg for node in (call, *runs) for keyword in node.keywords]
    names += [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr == "stepsampler"]
    return [name for name in dict.fromkeys(names) if name and name not in (*SAMPLER_ARGUMENTS, "vectorized")]


def unused_name_warnings(definitions: dict[str, Any], statements: list[ast.stmt]) -> list[str]:
    """Finds what a script without a sampler may have meant for Rookery. A prior under a usual name is refused."""
    functions = [statement for statement in statements if isinstance(statement, ast.FunctionDef)]
    used = set().union(*(names_in(function) - {function.name} for function in functions))
    known = [definitions.get(name) for name in DEFINITIONS]
    unused = {
        name: value
        for name, value in definitions.items()
        if not (name in used or name.startswith("_") or any(value is other for other in known))
    }
    warnings = []
    if "transform" not in definitions:
        for name in ("prior_transform", "my_prior_transform", "prior"):
            if callable(definitions.get(name)):
                raise WrongResult(f"it defines {name} but no transform. Add the line: transform = {name}")
        defined = [name for name, value in unused.items() if getattr(value, "__module__", None) == MODULE_NAME]
        if defined:
            likeliest = difflib.get_close_matches("transform", defined, n=1, cutoff=0)[0]
            warnings.append(
                f"The script's {likeliest} is not used. Without a transform, every prior is uniform from 0 to 1."
            )
    for wanted in ("derived_param_names", "wrapped_params", "vectorized"):
        similar = [name for name in unused if name in RELATED_NAMES.get(wanted, ())]
        similar += difflib.get_close_matches(wanted, unused, cutoff=0.8)
        if similar and wanted not in definitions:
            warnings.append(f"The script's {similar[0]} is not used. Did you mean {wanted}?")
    return warnings


def load(path: str) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """Runs the script up to where it would run UltraNest. Returns its definitions, and notices for the user."""
    module = types.ModuleType(MODULE_NAME)
    module.__file__ = path
    sys.modules[module.__name__] = module
    sys.path[0], sys.argv = os.path.dirname(path), [path]
    with open(path, "rb") as file:
        statements = ast.parse(file.read(), path).body
    futures = [line for line in statements if isinstance(line, ast.ImportFrom) and line.module == "__future__"]
    flags = sum({getattr(__import__("__future__"), name.name).compiler_flag for line in futures for name in line.names})

    def run(statement: ast.stmt) -> None:
        try:
            exec(compile(ast.Module([statement], []), path, "exec", flags, dont_inherit=True), vars(module))
        except ModuleNotFoundError as error:
            if error.name != "ultranest":
                raise

    end = next((i for i, statement in enumerate(statements) if sampler_call(statement)), len(statements))
    call = sampler_call(statements[end]) if end < len(statements) else None
    if call:
        refuse_dynesty(call, statements)
    for statement in statements[:end]:
        run(statement)
    if not call:
        warnings = unused_name_warnings(vars(module), statements)
        return vars(module), [{"level": "warning", "text": text} for text in warnings]

    # Evaluate the call's arguments without calling the sampler, by passing them to a lambda.
    collect = ast.parse("lambda *args, **named: (args, named)", mode="eval").body
    arguments = ast.fix_missing_locations(ast.Expression(ast.Call(collect, call.args, call.keywords)))
    args, named = eval(compile(arguments, path, "eval", dont_inherit=True), vars(module))
    notices = []
    for statement in before_run(statements[end], statements[end + 1 :]):
        try:
            run(statement)
        except Exception as error:
            text = f"Line {statement.lineno} of the script failed ({error!r}), so the likelihood is taken without it."
            notices.append({"level": "warning", "text": text})
    if settings := settings_of(call, statements[end:]):
        listed = ", ".join(settings)
        text = f"The script's settings for UltraNest are not used: {listed}. Give those that matter as flags."
        notices.append({"level": "note", "text": text})
    optional_functions = {name: vars(module).get(name) for name in ("gradient", "simulate")}
    return {**optional_functions, **dict(zip(SAMPLER_ARGUMENTS, args)), **named}, notices


def describe_exception() -> str:
    """The traceback, without the frames of this file."""
    kind, error, trace = sys.exc_info()
    if isinstance(error, WrongResult):
        return str(error)
    frames = [frame for frame in traceback.extract_tb(trace) if frame.filename not in (__file__, ast.__file__)]
    lines = [*traceback.format_list(frames), *traceback.format_exception_only(kind, error)]
    return "it raised an exception.\nTraceback (most recent call last):\n" + "".join(lines).rstrip()


def evaluate_points(
    function: Callable[..., Any], points: Any, width: int, vectorized: bool
) -> tuple[Any, dict[str, Any]]:
    """Returns `width` values for each point before the first that fails, and the row and message of that failure."""
    import numpy as np

    def checked(result: Any, count: int) -> Any:
        values = np.asarray(result)
        is_transposed = values.ndim == 2 and min(count, width) > 1 and values.shape[0] != count
        if values.dtype.kind not in "fiub" or values.size != count * width or is_transposed:
            what = f"an array of shape {values.shape}" if values.dtype.kind in "fiub" else repr(result)[:80]
            raise WrongResult(f"it returned {what} for {count} point(s), not {width} number(s) for each.")
        return values.reshape(count, width)

    out = np.empty((len(points), width))
    batch_failure = None
    if vectorized:
        try:
            out[:] = checked(function(points.copy()), len(points))
            return out, {}
        except (Exception, SystemExit):
            batch_failure = describe_exception()  # retry the points one by one, to find the one that fails
    for row in range(len(points)):
        try:
            result = function(points[row : row + 1].copy() if vectorized else points[row].copy())
            out[row] = result if width == 1 and isinstance(result, float) else checked(result, 1)[0]
        except (Exception, SystemExit):
            return out[:row], {"row": row, "message": describe_exception()}
    if batch_failure:
        message = f"a batch of {len(points)} points that starts there failed, though each point works alone."
        return out[:0], {"row": 0, "message": f"{message} For the batch, {batch_failure}"}
    return out, {}


def simulate(script: dict[str, Any], functions: list[Any], request: Any) -> dict[str, Any]:
    """Draws data from the parameters and the seed in `request`, and binds them to the likelihood and its gradient."""
    import numpy as np

    seed = int(request[-1])
    np.random.seed(seed % 2**32)  # for scripts that ignore the generator that they are given
    try:
        data = script["simulate"](request[:-1].copy(), np.random.default_rng(seed))
    except (Exception, SystemExit):
        return {"row": 0, "message": describe_exception()}
    if data is None:
        return {"row": 0, "message": "it returned nothing. Return the data."}
    functions[LIKELIHOOD] = lambda points: script["loglike"](points, data)
    functions[GRADIENT] = lambda points: script["gradient"](points, data)
    return {}


def reply(replies: BinaryIO, metadata: dict[str, Any], data: bytes = b"") -> None:
    text = json.dumps(
        metadata, default=lambda value: value.tolist() if hasattr(value, "tolist") else list(value)
    ).encode()
    replies.write(struct.pack("<II", len(text), len(data)) + text + data)
    replies.flush()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator decides what Ctrl-C means
    exit_with_parent()
    for descriptor in (3, 4):
        os.set_inheritable(descriptor, False)
    requests, replies = os.fdopen(3, "rb"), os.fdopen(4, "wb")
    try:
        import numpy as np

        script, notices = load(sys.argv[1])
    except (Exception, SystemExit):
        return reply(replies, {"failure": describe_exception()})
    functions = [script.get(name) for name in ("transform", "loglike", "gradient", "simulate")]
    description = {name: script.get(name) for name in ("param_names", "derived_param_names", "wrapped_params")}
    reply(replies, {**description, "has": [callable(function) for function in functions], "notices": notices})

    while header := requests.read(8):
        operation, count = struct.unpack("<II", header)
        derived_names = description["derived_param_names"]
        n_sampled = len(script["param_names"])
        n_total = n_sampled + (0 if derived_names is None else len(derived_names))
        if operation == SIMULATE:
            reply(replies, simulate(script, functions, np.frombuffer(requests.read(8 * (n_total + 1)))))
            continue
        widths = {TRANSFORM: (n_sampled, n_total), LIKELIHOOD: (n_total, 1), GRADIENT: (n_total, n_sampled)}
        input_width, output_width = widths[operation]
        points = np.frombuffer(requests.read(8 * count * input_width)).reshape(count, input_width)
        values, failure = evaluate_points(functions[operation], points, output_width, bool(script.get("vectorized")))
        reply(replies, failure, values.tobytes())


if __name__ == "__main__":
    main()
