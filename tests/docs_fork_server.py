"""Runs each script that it is sent in a fork, so that the manual's pages share their imports and no state.

A line of input is a script, and a line of output its exit status and what it printed, both as JSON.
"""

import json
import os
import sys
import tempfile

from cartera.catalogue import by_name

# Imports every domain. Nothing is computed here: a thread pool that had started would be dead in the forks.
by_name()

for line in sys.stdin:
    with tempfile.TemporaryFile("w+") as output:
        child = os.fork()
        if not child:
            os.dup2(output.fileno(), 1)
            os.dup2(output.fileno(), 2)
            script = json.loads(line)
            if sys.platform != "linux":  # The system libraries of macOS do not survive a fork.
                os.execv(sys.executable, [sys.executable, "-W", "error", "-c", script])
            exec(compile(script, "<page>", "exec"), {"__name__": "__main__"})
            sys.exit()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        output.seek(0)
        print(json.dumps([status, output.read()]), flush=True)
