"""The record of `singular_values`."""

from exactqr._problems.record import Problem, Values, relative_to

lazy = relative_to(__name__)

PROBLEMS = (
    Problem(
        name="singular_values",
        inputs={"A": "mn"},
        outputs={"s": Values("k")},
        solve=lazy(".singular_values:singular_values"),
        verify=lazy(".verify_singular_values:singular_values"),
        command="factor",
    ),
)
