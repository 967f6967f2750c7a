"""The `evensplit` command that pip installs. It is the Rust command, run in this process."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command and returns its exit status."""
    # Python's handler only sets a flag, which Rust would never read.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["evensplit", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
