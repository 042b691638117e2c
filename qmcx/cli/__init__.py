"""The `qmcx` program: its exit statuses, and what it does on a signal or a closed pipe."""

import gc
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from qmcx.errors import EvaluationError, QmcxError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def finish_starting() -> None:
    """Resume the garbage collection that `main` paused, and exempt the imported objects from it.

    Scanning those objects, during the imports and again at exit, takes a tenth of a short run.
    """
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


def exit_status() -> int:
    """Run the command line, report any error on stderr, and return the exit status."""
    import click

    from qmcx.cli.commands import qmcx
    from qmcx.cli.output import complain, own_warnings_as_lines

    try:
        with own_warnings_as_lines():
            # On Windows, Click would expand the * in an expression as if it were a file name.
            status = qmcx.main(prog_name="qmcx", standalone_mode=False, windows_expand_args=False)
        sys.stdout.flush()
        return status or DONE
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    except QmcxError as error:
        complain(error)
        return FAILED if isinstance(error, EvaluationError) else BAD_INPUT
    except OSError as error:
        with suppress(OSError):  # or Python would complain again as it flushes at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        if isinstance(error, BrokenPipeError):
            return DONE
        complain(QmcxError(f"{error.filename or 'cannot write the output'}: {error.strerror}"))
        return BAD_INPUT


def main() -> NoReturn:
    """Set up the process, run the command line and exit."""
    gc.disable()
    # The workers are the parallelism. BLAS's own threads would only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Figures go to files. A notebook's shell names a backend that may not be installed here, and
    # matplotlib would then refuse to be imported.
    if "MPLBACKEND" in os.environ:
        os.environ["MPLBACKEND"] = "agg"
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        sys.exit(exit_status())
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
