"""`exactqr compare`"""

import click

import exactqr
from exactqr._cli.calls import Family, solvers_of
from exactqr._cli.operands import Call
from exactqr._cli.output import emit, finish

_OPTIONS = [
    click.option(
        "--over",
        multiple=True,
        metavar="ARITHMETICS",
        help="Those to compare, with commas between them. Default: float32,float64,mp:50.",
    ),
    click.option("--strict", is_flag=True, help="Exit with 1 if any of them gets a rank wrong."),
]


def _compare(call: Call, as_json: bool, over: tuple[str, ...], strict: bool) -> None:
    chosen = {"over": ",".join(over).replace(" ", "").split(",")} if over else {}
    table = exactqr.compare(call.function, **call.arguments, **call.options, **chosen)
    emit(as_json, table)
    if all(row.error for row in table.rows.values()) and not table.agree:
        raise click.exceptions.Exit(2)
    finish(table.agree or not strict)


command = Family(
    "Run one problem in several arithmetics, against the exact answer.",
    _compare,
    solvers_of("factor", "solve", "compare"),
    lambda _: _OPTIONS,
    reserved=["over"],
)
