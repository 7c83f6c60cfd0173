"""bmsctl, called as a user would, in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from packwarden.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def bmsctl(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = main([str(word) for word in words])
        except SystemExit as leaving:
            status = leaving.code
    return Outcome(status, out.getvalue(), err.getvalue())


def refused(*words):
    """The message of a command that exits 2 and prints nothing else."""
    status, out, err = bmsctl(*words)
    assert (status, out) == (2, ""), err
    return err
