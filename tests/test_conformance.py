"""The shared black-box suite, over SSH, with nothing skipped."""

import shlex
import subprocess
import sys

import pytest

from support import SHARED

SUITE = SHARED / "conformance"


@pytest.mark.skipif(not SUITE.is_dir(), reason=f"the conformance suite is not in {SUITE}")
def test_every_case_passes(serve):
    modules = sorted(path.stem for path in SUITE.glob("yang/*.yang"))
    server = serve("--with-startup=true", modules=modules, modpath=[SUITE / "yang"])
    admin, guest = shlex.join(server.ssh_command()), shlex.join(server.ssh_command("guest"))
    command = [sys.executable, SUITE / "run", "--strict", "--timeout=20", "--connect", admin]
    done = subprocess.run([*command, f"--connect-as=guest={guest}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith(" passed, 0 failed, 0 skipped\n")
