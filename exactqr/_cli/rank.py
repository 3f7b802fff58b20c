"""`exactqr rank`"""

from typing import Any

import click

import exactqr
from exactqr._cli.options import Reading, comma_list, json_option, over_option, reading_options
from exactqr._cli.output import emit


@click.command("rank")
@click.argument("file")
@click.option("--tol", metavar="NUMBER", help="Count the singular values above this size.")
@over_option
@click.option("--columns", metavar="NAMES", callback=comma_list, help="Take only these columns.")
@json_option
@reading_options
def command(
    file: str,
    tol: str | None,
    over: str,
    columns: list[str] | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """The proved rank of a matrix. If it has symbols, also the values at which the rank drops."""
    A = reading.matrix(file, columns=columns, default="A")
    data: dict[str, Any] = {"shape": A.shape, "over": A._over if over == "exact" else over}
    if A._block.symbols() and tol is None and data["over"] == "symbolic":
        conditions = exactqr.rank_conditions(A)
        emit(
            as_json,
            {"rank": conditions.generic, **data, "cases": conditions.cases},
            str(conditions),
        )
    else:
        rank = exactqr.rank(A, tol=tol, over=over)
        emit(as_json, {"rank": rank, **data}, str(rank))
