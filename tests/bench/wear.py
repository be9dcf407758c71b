"""What a commit costs a device's flash."""

import time
from pathlib import Path

from .figures import Figure, Key
from .scenarios import PLAIN, loaded
from .servers import Lab

# Longer than the pause after which the server considers rewriting its checkpoint.
PAUSE = 2
SPARSE_COMMITS = 10


def written(pid: int) -> int:
    """The bytes that a process has caused to be sent to a disk."""
    return int(Path(f"/proc/{pid}/io").read_text().split("\nwrite_bytes:")[1].split()[0])


def bytes_per_commit(lab: Lab, size: int) -> None:
    """One-leaf commits with pauses between them, and then as many as bring a rewrite of the checkpoint."""

    def record(name: str, commits: int) -> None:
        total = written(server.pid) - before
        uncounted = Figure(note="skipped: this file system does not count writes")
        lab.figures[Key(name, size)] = Figure(total / commits / 1024, "KiB", commits) if total else uncounted

    with loaded(lab, size, *PLAIN) as (server, session, data):
        before = written(server.pid)
        for _ in range(SPARSE_COMMITS):
            data.change_leaf(session)
            time.sleep(PAUSE)
        record("bytes_per_commit", SPARSE_COMMITS)
        further = server.commit_until_checkpoint(lambda: data.change_leaf(session))
        record("bytes_per_commit_with_rewrite", SPARSE_COMMITS + further)
