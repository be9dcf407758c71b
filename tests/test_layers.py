"""The modules of the server's layers import each other in one direction only."""

import re
from graphlib import CycleError, TopologicalSorter

import pytest

from support import ROOT


def imports_between_modules(folder):
    """What each module in a source folder uses of the others there, its own submodules' uses included."""
    names = {path.stem for path in folder.iterdir()} - {"lib", "mod", "tests"}
    crate_path = "::".join(["crate", *folder.parts[folder.parts.index("src") + 1 :]])
    graph = {name: set() for name in names}
    for file in folder.rglob("*.rs"):
        parts = file.relative_to(folder).with_suffix("").parts
        if parts[0] not in names or "tests" in parts:
            continue
        relative_path = "::".join(["super"] * (len(parts) - (parts[-1] == "mod")))
        code = re.sub(r"//.*", "", file.read_text().partition("#[cfg(test)]")[0])
        for used in re.findall(rf"(?<![:\w])(?:{crate_path}|{relative_path})::(\{{[^;]*|\w+)", code):
            graph[parts[0]] |= set(re.findall(r"\w+", used)) & names - {parts[0]}
    return graph


@pytest.mark.parametrize("crate", ["instrumentation", "datastore", "engine", "service"])
def test_there_is_no_import_cycle(crate):
    source = ROOT / "host" / crate / "src"
    assert any(imports_between_modules(source).values())
    for folder in [source, *(path for path in source.rglob("*") if path.is_dir())]:
        try:
            TopologicalSorter(imports_between_modules(folder)).prepare()
        except CycleError as error:
            pytest.fail(f"in {folder.relative_to(ROOT)}: {' <- '.join(error.args[1])}")
