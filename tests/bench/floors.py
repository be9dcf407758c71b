"""What the targets are measured against: the disk, and yanglint."""

import os
import shutil
import subprocess
from pathlib import Path
from time import perf_counter as now

from .figures import Figure, Key
from .model import Data
from .servers import BENCH_YANG, Lab
from .session import Failure


def run(command: list[str | Path]) -> float:
    """The seconds that a command takes, which must succeed."""
    started = now()
    done = subprocess.run(command, capture_output=True, text=True)
    seconds = now() - started
    if done.returncode:
        raise Failure(f"{command[0]} failed: {done.stderr[-600:]}")
    return seconds


def disk(lab: Lab) -> None:
    with (lab.folder() / "journal").open("ab", buffering=0) as journal:

        def append() -> float:
            started = now()
            journal.write(b"x" * 200)
            os.fdatasync(journal.fileno())
            return now() - started

        lab.figures[Key("fdatasync", 0, "disk")] = lab.figures.sample(append)


def yanglint(lab: Lab, size: int) -> None:
    key = Key("parse_and_validate", size, "yanglint")
    if not shutil.which("yanglint"):
        lab.figures[key] = Figure(note="skipped: yanglint is not installed")
        return
    (file := lab.folder() / "data.xml").write_text(Data(size).xml())
    with lab.figures.attempt(key):
        times = [run(["yanglint", "-t", "config", BENCH_YANG, file]) for _ in range(3)]
        lab.figures[key] = Figure.median(times)
