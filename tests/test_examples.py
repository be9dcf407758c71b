"""The example plugins' own scenarios, and the harness's automatic checks on them."""

import pytest

from support import PLUGINS, ROOT, wasil


@pytest.mark.parametrize(
    "plugin", ["toaster", "sethook-example", "ex-action", "fixtures/hook-examples", "fixtures/typed"]
)
def test_the_plugin_passes_its_tests(plugin):
    report = wasil("plugin", "test", ROOT / "plugins" / plugin, "--runpath", PLUGINS, "--no-cargo").stdout
    assert report.endswith(" passed, 0 failed\n")
