"""The `fastdiv` command. Nothing heavy is imported until the arguments are parsed."""

import sys
from collections.abc import Sequence

from fastdiv.cli.arguments import parse
from fastdiv.cli.messages import WarningLog, discard, say, stage_log
from fastdiv.cli.signals import Aborted, Signals
from fastdiv.errors import InputError, SolverError, TooLargeError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and leave the handlers of signals as they were.

    Returns 0, or 2 for bad input or 1 for another failure. If a signal left nothing to deliver, it
    returns 130 for Ctrl-C and 143 for SIGTERM.
    """
    signals = Signals()
    with signals.handled(restore=True):
        return _run(argv, signals)


def program() -> int:
    """Run the command as a program of its own, which ignores signals once it is done.

    Python takes a moment to shut down, in which a signal would replace the exit code.
    """
    signals = Signals()
    with signals.handled(restore=False):
        return _run(None, signals)


def _run(argv: Sequence[str] | None, signals: Signals) -> int:
    """Parse the arguments, carry out the subcommand, and turn its errors into an exit code."""
    args = parse(argv)
    flags = vars(args)
    log = WarningLog(flags.get("strict", False))
    try:
        with signals.working():
            from fastdiv.cli.commands import run
            from fastdiv.cli.outputs import is_json

            in_json = flags.get("json", False) or (
                args.command != "convert" and any(map(is_json, args.output))
            )
            with log.capturing(in_json), stage_log(flags.get("verbose", False)):
                run(args, signals, log)
    except TooLargeError as error:
        return say("error", error, 1)
    except (InputError, ImportError) as error:
        return say("error", error, 2)
    except BrokenPipeError:  # The reader has gone, and wants no message.
        discard(sys.stdout)
        return 1
    except (SolverError, OSError) as error:
        return say("error", error, 1)
    except MemoryError:
        return say("error", "out of memory", 1)
    except (KeyboardInterrupt, Aborted):
        return say("error", "interrupted", signals.exit_code)
    return 0
