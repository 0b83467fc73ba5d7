"""The command line. Heavy modules are imported by the commands, so that `--help` answers at once."""

import sys

from facade_eval.cli.commands import app
from facade_eval.cli.screen import show_faults
from facade_eval.errors import InputError

BAD_INPUT = 2


def main() -> None:
    """Run `facade-eval`."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has the system's code page, which lacks some characters of any name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="facade-eval")
    except InputError as error:
        show_faults(error)
        sys.exit(BAD_INPUT)
