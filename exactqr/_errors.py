"""The exceptions. Each message gives the symptom, the place and what to change."""

from typing import Any


class ExactQRError(Exception):
    """The base of every error that exactqr raises on purpose."""


class InputError(ExactQRError, ValueError):
    """An argument or a file is not what the call needs."""


class Infeasible(ExactQRError):
    """The constraints contradict each other.

    `certificate` is the combination y of their rows that proves it: yᴴB = 0, yet yᴴd ≠ 0.
    """

    def __init__(self, message: str, certificate: Any = None) -> None:
        super().__init__(message)
        self.certificate = certificate


class Undecided(ExactQRError):
    """The answer hangs on a quantity that could be proved neither zero nor nonzero."""


class TooLarge(ExactQRError):
    """The job would pass the limit on time or memory; see `limits`."""
