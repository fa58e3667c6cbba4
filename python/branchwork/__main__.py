"""The `branchwork` command."""

import os
import signal
import sys

from . import _native


def main() -> None:
    # The command installs its own handlers when it has a result to save. Python's handler would never get to run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # It flushes its own output, and may leave threads behind.
    os._exit(_native.run_command(["branchwork", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
