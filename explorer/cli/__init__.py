"""The command line. Its modules import the core inside each command, so that ``--help`` is quick."""

import atexit
import gc
import os
import sys

import typer

from explorer.cli import campaign, check, estimate, inspect, search, serve
from explorer.cli.console import fail
from explorer.errors import Cancelled, InputError, WorkerError
from explorer.version import VERSION

__all__ = ["main"]

_OBJECTS_A_COLLECTION = 50_000
app = typer.Typer(
    help="Dashboards and commands for the coherent search for gravitational-wave chirps. With no command, serve.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    serve.serve,
    serve.export,
    inspect.example,
    search.search,
    estimate.estimate,
    search.simulate,
    inspect.response,
    inspect.tables,
    check.check,
    campaign.campaign,
):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with status 2, a failure of the machine with 3, and an interruption with 130."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # The search has its own threads, and a linear-algebra library that spins up more only slows it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading the libraries makes millions of objects and no garbage, so collecting is put off, and skipped at exit.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments == ["--version"]:
        print(f"chirp-explorer {VERSION}")
        return
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help")):
        arguments = ["serve", *arguments]
    kept = "Files that were written before are whole."
    try:
        app(arguments, prog_name="chirp-explorer")
    except InputError as error:
        fail(str(error), 2)
    except (WorkerError, Cancelled) as error:
        fail(f"{error} {kept}", 3)
    except OSError as error:
        fail(f"The system refused to read or write: {error.strerror or error}. {kept}", 3)
    except MemoryError:
        fail(f"Out of memory. Use less data, a higher f_low or a narrower chirp_mass. {kept}", 3)
    except SystemExit as end:
        if end.code == 130:
            print(f"Interrupted. {kept}", file=sys.stderr)
        raise
