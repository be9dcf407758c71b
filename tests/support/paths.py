"""Where the things under test are."""

import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
WASIL = Path(os.environ.get("WASIL", ROOT / "target/release/wasil")).resolve()
PLUGINS = Path(os.environ.get("WASIL_PLUGINS", ROOT / "target/plugins")).resolve()
PUBLISHED_YANG = ROOT / "target/yang"
# Other people's modules and suites. A test that needs them skips where they are missing.
SHARED = ROOT.parent / "shared"


def wasil(*arguments: object, status: int | None = 0, **options: Any) -> "subprocess.CompletedProcess[str]":
    """Runs the binary to its end, and checks its exit status unless that is None."""
    done = subprocess.run([WASIL, *map(str, arguments)], capture_output=True, text=True, **options)
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stdout}{done.stderr}"
    return done
