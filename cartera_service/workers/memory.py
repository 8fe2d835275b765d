"""How much memory a process holds.

It is watched, not capped: a cap on address space counts what Polars and the compiler reserve and never use.
"""

import mmap
import subprocess
import sys
from pathlib import Path


def resident_bytes(process_id: int) -> int:
    """0 for a process that has ended."""
    try:
        if sys.platform == "linux":
            pages = int(Path(f"/proc/{process_id}/statm").read_text().split()[1])
            return pages * mmap.PAGESIZE
        else:  # noqa: RET505 - the type checker skips the branch of another platform.
            report = subprocess.run(["ps", "-o", "rss=", "-p", str(process_id)], capture_output=True)
            return int(report.stdout) * 1024
    except (OSError, ValueError):
        return 0
