"""Running Python in another process, and naming partitions."""

import subprocess
import sys
import textwrap

TIMEOUT = 120


def python(code, *arguments):
    """What the code printed. It must exit cleanly."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 0, done.stderr
    return done.stdout


def flat(batches):
    return sorted(row for batch in batches for row in batch)


def partition(batches):
    return {frozenset(batch) for batch in batches}
