"""A command in this process, which saves starting Python and the libraries for each."""

import io
from contextlib import chdir, redirect_stderr, redirect_stdout

from linewright.cli.main import main


def said_by(*words, cwd, status=0):
    """What a command that starts no workflow prints, once it has ended with this status."""
    output = io.StringIO()
    with chdir(cwd), redirect_stdout(output), redirect_stderr(output):
        ended = main(list(map(str, words)))
    assert ended == status, output.getvalue()
    return output.getvalue()
