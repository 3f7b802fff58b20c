"""Subcommands made from the signatures of public functions.

A parameter that takes a matrix is a file argument, and any other is a flag of the same name.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, get_args, get_origin

import click

from exactqr._cli import regression
from exactqr._cli.limits import with_limits
from exactqr._cli.operands import Operands
from exactqr._cli.options import Command, Reading, json_option, over_option, reading_options

FACTORIZATIONS = (
    "qr rq ql lq urv null_space pinv singular_values gqr grq gurv gsvd gsvd_pair norm_qr"
)
SOLVERS = "lstsq lse glm"

#: For the flags that need more than a name: the help, and what stands for the value.
_FLAGS = {
    "tol": ("The tolerance of rank decisions.", "NUMBER"),
    "pivot": ("Pivot, to reveal the rank.", None),
    "mode": ("How many vectors Q has.", None),
    "form": ("The form of the diagonal blocks.", None),
    "shared": ("What A and B have equally many of.", None),
    "covariance": ("The second matrix is the covariance W = B Bᴴ.", None),
    "word": ("The chain's word, such as LUL or PQ^3.", "WORD"),
    "perm": ("The pivot order that is claimed: a file, or a list such as 2,0,1.", "ORDER"),
    "norm": ("1, 2 or inf; where the arithmetic rounds, any p above 1.", "NORM"),
    "weights": ("A weight for each row.", "FILE"),
    "q": ("The rank of A that is claimed.", "N"),
    "k": ("The block size k that is claimed.", "N"),
    "finite_blocks": (
        'The eigenvalues and their block sizes, such as "2: 1,2; -1/3: 1".',
        "BLOCKS",
    ),
    **dict.fromkeys(
        ("infinite_blocks", "right_indices", "left_indices", "infinite_zero_orders"),
        ("Those that are claimed, such as 1,2.", "LIST"),
    ),
    "at": ("Look at this eigenvalue only.", "NUMBER"),
}
#: These take what only Python can give.
_PYTHON_ONLY = ("solver", "dims")


class Family(click.Group):
    """One subcommand for each named function of `home`, made when it is asked for.

    `action` gets the `Call`, then `as_json` and the flags that `extras` gives for the function.
    The parameters in `reserved` are left to it.
    """

    def __init__(
        self,
        summary: str,
        action: Callable[..., None],
        home: Any,
        names: Sequence[str],
        extras: Callable[[Callable[..., Any]], list[Command]],
        reserved: Sequence[str] = (),
    ) -> None:
        super().__init__(help=summary)
        self._action, self._home, self._names = action, home, names
        self._extras, self._reserved = extras, reserved

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._names)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        name = name.replace("-", "_")
        return self._command(getattr(self._home, name), name) if name in self._names else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_text(", ".join(self._names))

    def _command(self, function: Callable[..., Any], name: str) -> click.Command:
        parameters = inspect.signature(function, eval_str=True).parameters.values()
        free = [each for each in parameters if each.name not in (*self._reserved, *_PYTHON_ONLY)]
        flags = [each for each in free if each.name in _FLAGS or each.kind is each.KEYWORD_ONLY]
        operands = Operands(function, [each for each in free if each not in flags])

        def run(files: Sequence[str], reading: Reading, **given: Any) -> None:
            chosen = {each.name: given.pop(each.name.lower()) for each in flags}
            options = {key: value for key, value in chosen.items() if value is not None}
            model = regression.model(given) if operands.fit_a_table else None
            self._action(operands.call(files, options, reading, model), **given)

        decorators = [
            click.argument("files", nargs=-1, metavar=operands.usage),
            *map(_flag, flags),
            *self._extras(function),
            *(regression.OPTIONS if operands.fit_a_table else ()),
            json_option,
            reading_options,
        ]
        for decorator in reversed(decorators):
            run = decorator(run)
        return with_limits(click.command(name, help=_summary(function))(run))


def _flag(parameter: inspect.Parameter) -> Command:
    if parameter.name == "over":
        return over_option
    name, default = parameter.name.lower().replace("_", "-"), parameter.default
    text, metavar = _FLAGS.get(parameter.name, (f"As {parameter.name}= in Python.", None))
    if isinstance(default, bool):
        spelled = f"--{name}/--no-{name}" if default else f"--{name}"
        return click.option(spelled, is_flag=True, default=default, help=text)
    return click.option(
        f"--{name}",
        type=_type_of(parameter),
        required=default is parameter.empty,
        metavar=metavar,
        help=text + f" Default: {default}." * (default not in (None, parameter.empty)),
    )


def _type_of(parameter: inspect.Parameter) -> Any:
    members = get_args(parameter.annotation)
    if get_origin(parameter.annotation) is Literal:
        return click.Choice(members)
    return _norm if parameter.name == "norm" else int if int in members else str


def _norm(text: str) -> float:
    top, slash, bottom = text.partition("/")
    try:
        return int(text) if text in ("1", "2") else float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise click.BadParameter(
            f"{text!r:.40} is no norm. Give 1, 2, inf or another p above 1."
        ) from None


def _summary(function: Callable[..., Any]) -> str:
    """The docstring, down to its example."""
    return re.split(r"(?m)^>>>", inspect.getdoc(function) or "")[0].replace("`", "")
