"""`exactqr factor` and `exactqr solve`: run the call, print its result, and save it."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from exactqr._cli.calls import Family, solvers_of
from exactqr._cli.operands import Call
from exactqr._cli.options import Command, force_option
from exactqr._cli.output import emit, require_new, save
from exactqr._cli.regression import coefficients
from exactqr._cli.terminal import note
from exactqr._files.documents import result_members
from exactqr._files.writers import SINGLE, TABLES, without_empty
from exactqr._files.writing import parts_of, suffix_of
from exactqr._matrix.result import Result


def _extras(function: Callable[..., Any]) -> list[Command]:
    options = [
        click.option(
            "--out",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Save the result. A format for one matrix gets a file for each: f.Q.csv, f.R.csv.",
        ),
        force_option,
    ]
    if hasattr(inspect.signature(function, eval_str=True).return_annotation, "condition"):
        options.append(click.option("--condition", is_flag=True, help="Show condition numbers."))
    return options


def _deliver(
    call: Call, as_json: bool, out: Path | None, force: bool, condition: bool = False
) -> None:
    if out:
        suffix_of(out)
        require_new([out], force)
    result = call()
    name = next(iter(call.problem.outputs), "result")
    data = result_members(result) if isinstance(result, Result) else {name: result}
    lines = [repr(result)]
    if call.terms:
        named = coefficients(call.terms, result.x)
        width = max(map(len, call.terms))
        data["coefficients"] = [{"name": term, "value": value} for term, value in named]
        lines += ["", *(f"{term:{width}}  {' ' * (x[0] != '-')}{x}" for term, x in named)]
    if condition:
        data["condition"] = result.condition()
        lines += ["", str(data["condition"])]
    if out:
        save(_files(out, result if isinstance(result, Result) else data), force)
    emit(as_json, data, None if as_json else "\n".join(lines))


def _files(out: Path, result: Any) -> dict[Path, Any]:
    suffix = suffix_of(out)
    if suffix not in SINGLE:
        return {out: result}
    members = result_members(result) if isinstance(result, Result) else result
    parts = {
        name: x for name, x in parts_of(result).items() if not isinstance(members.get(name), int)
    }
    if len(parts) == 1:
        return {out: parts.popitem()[1]}
    if suffix in TABLES:
        parts = without_empty(parts, losses := list[str]())
        for loss in losses:
            note(f"{loss}.")
    cut = out.name.lower().rindex(suffix)
    return {
        out.with_name(f"{out.name[:cut]}.{name}{out.name[cut:]}"): x for name, x in parts.items()
    }


factor = Family(
    "Factor matrices, exactly unless --over names another arithmetic.",
    _deliver,
    solvers_of("factor"),
    _extras,
)
command = Family(
    "Solve a least-squares problem, exactly unless --over names another arithmetic.",
    _deliver,
    solvers_of("solve"),
    _extras,
)
