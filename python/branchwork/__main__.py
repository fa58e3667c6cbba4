"""The `branchwork` command."""

import os
import signal
import sys

from . import _native


def main() -> None:
    # The command sets its own handlers where it has something to save, and Python's would never get to run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # It flushes its own output, and may leave threads behind.
    os._exit(_native.run_command(["branchwork", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
