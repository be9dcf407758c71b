"""Every plugin's own scenarios, and the harness's automatic checks on it, whatever its language."""

import re

import pytest

from support import PLUGINS, ROOT, wasil

FOLDERS = sorted(tests.parent for level in ("*", "fixtures/*") for tests in ROOT.glob(f"plugins/{level}/tests"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_the_plugin_passes_its_tests(folder):
    report = wasil("plugin", "test", folder, "--runpath", PLUGINS, "--no-cargo").stdout
    assert report.endswith(" passed, 0 failed\n")
    drawn, accepted = re.search(r"(\d+) configurations, (\d+) accepted", report).groups()
    assert int(accepted) > 0 or int(drawn) == 0, report
