"""The records of `lse` and `glm`."""

from exactqr._problems.record import (
    FULL_RANK,
    NONEMPTY,
    Flag,
    Problem,
    Solution,
    Suite,
    relative_to,
)

lazy = relative_to(__name__)

PROBLEMS = (
    Problem(
        name="lse",
        inputs={"A": "mn", "b": "m", "B": "pn", "d": "p"},
        outputs={"x": Solution("n")},
        solve=lazy(".lse:lse"),
        verify=lazy(".verify_lse:lse"),
        command="solve",
        generate=lazy(".oracle:lse"),
        suites={
            "lse": Suite(
                lazy(".oracle:lse_recipe"), lazy(".oracle:lse_cases"), assumes=(NONEMPTY, FULL_RANK)
            )
        },
        full_ranks=lazy(".oracle:lse_ranks"),
        fixed_axes="n",
    ),
    Problem(
        name="glm",
        inputs={"A": "nm", "B": "np", "b": "n"},
        outputs={"x": Solution("m"), "u": Solution("p")},
        solve=lazy(".glm:glm"),
        verify=lazy(".verify_glm:glm"),
        command="solve",
        generate=lazy(".oracle:glm"),
        suites={
            "glm": Suite(
                lazy(".oracle:glm_recipe"), lazy(".oracle:glm_cases"), assumes=(NONEMPTY, FULL_RANK)
            )
        },
        full_ranks=lazy(".oracle:glm_ranks"),
        fixed_axes="mp",
        flags={"covariance": Flag("The second matrix is the covariance W = B Bᴴ.")},
    ),
)
