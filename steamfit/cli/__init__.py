"""The command line. Each command imports what it needs when it runs, so that `--help` is instant."""

import os
import sys

import typer

from steamfit.cli import commands
from steamfit.solvers.errors import InputError, SolveError
from steamfit.solvers.files import cause_of

app = typer.Typer(
    help="Know the true state of a thermal power plant.",
    epilog="Start with: steamfit reconcile al-doura",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(commands.version)
for command in commands.ALL:
    app.command()(command)


def main() -> None:
    """Exit status: 0 done, 1 a solve failed, 2 bad input."""
    # The matrices are small, and threads only slow them down.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="steamfit")
    except (InputError, SolveError) as error:
        print(f"steamfit: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:  # as when the disk is full, under standard output or a temporary file
        print(f"steamfit: {error.filename or 'a file cannot be read or written'}: {cause_of(error)}.", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it ends
        sys.exit(2)
