"""The `tcsi` command, as the wheel installs it."""

import os
import signal
import sys
from typing import NoReturn

from . import _native


def main() -> NoReturn:
    """Runs the command in a process that is set up as a native program's is."""
    # Python's own handler would hold Ctrl-C back until the command returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        # A closed standard stream must not lend its number to a file that the command opens.
        while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
            pass
        os.close(descriptor)
    sys.exit(_native.command(["tcsi", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
