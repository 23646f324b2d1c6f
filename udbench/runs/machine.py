"""The name of the machine's processor, which is stored beside every timing."""

import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def cpu_name() -> str:
    """Return the processor's model, or its architecture where the system tells no more."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()

    if sys.platform == "darwin":  # where `platform` knows no more than "arm"
        with suppress(OSError, subprocess.SubprocessError):
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True, timeout=5).strip()

    return platform.processor() or platform.machine()
