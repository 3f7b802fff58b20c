"""The flags that every command has for the limits on time and memory."""

import click

from exactqr._limits import DEFAULT_GIGABYTES, DEFAULT_SECONDS, limits


def with_limits(command: click.Command) -> click.Command:
    """The command, with the flags for the limits added to it or to each of its subcommands."""
    if isinstance(command, click.Group):
        for member in command.commands.values():
            with_limits(member)
    elif not any(parameter.name == "max_seconds" for parameter in command.params):
        command.params += [
            _limit_option("seconds", DEFAULT_SECONDS),
            _limit_option("gigabytes", DEFAULT_GIGABYTES),
        ]
    return command


def _limit_option(unit: str, default: float) -> click.Option:
    def apply(ctx: click.Context, _: click.Parameter, value: float | None) -> None:
        if value is not None:
            ctx.find_root().with_resource(limits(**{unit: value}))

    return click.Option(
        [f"--max-{unit}"],
        type=float,
        callback=apply,
        expose_value=False,
        help=f"Refuse a step estimated to need more (default {default:g}; inf for no limit).",
    )
