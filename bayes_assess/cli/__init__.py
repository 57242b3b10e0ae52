"""The ``bayes-assess`` command. Each sub-command imports what it needs, so help is instant."""

import atexit
import gc
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from bayes_assess import __version__
from bayes_assess.cli import assess, batch, evaluate, prior, screen
from bayes_assess.errors import InputError, InputWarning

BAD_INPUT = 2

app = typer.Typer(
    help="Bayesian fish stock assessment. Exit status: 0 done, 2 bad input, 3 not converged.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(assess.run)
app.command()(assess.check)
app.command()(assess.init)
app.command()(batch.batch)
app.command()(evaluate.evaluate)
app.command()(screen.screen)
app.add_typer(prior.app, name="prior")


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print(f"bayes-assess {__version__}")
        raise typer.Exit


def main() -> None:
    """Run the command line, turning bad input into a message without a traceback."""
    # Importing the libraries makes half a million objects that live to the end. Searching them for
    # garbage, as they come and again at exit, would take about a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Being terminated unwinds like Ctrl-C, which clears away unfinished files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name must not crash a console that cannot show it
            stream.reconfigure(errors="replace")
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = _show_warning
    try:
        app(prog_name="bayes-assess")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)
