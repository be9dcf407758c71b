"""`wasil plugin test`: what it finds in a careless plugin, and how it says so."""

import json
import shutil

import pytest

from support import PLUGINS, ROOT, wasil

CARELESS = ROOT / "plugins/fixtures/careless"


def run(folder, *options, status, **more):
    plugin = PLUGINS / "careless.wasm"
    return wasil("plugin", "test", folder, "--plugin", plugin, "--no-cargo", *options, status=status, **more)


@pytest.fixture
def folder(tmp_path):
    """A plugin's folder with no crate and no test, only the set-up."""
    (tmp_path / "tests").mkdir()
    shutil.copy(CARELESS / "tests/setup.scenario", tmp_path / "tests")
    return tmp_path


def give_flaw(folder, flaw):
    with (folder / "tests/setup.scenario").open("a") as setup:
        setup.write(f"configure settings.flaw = '{flaw}'\n")


def test_every_step_works_and_a_sound_plugin_passes_the_checks():
    output = run(CARELESS, status=0).stdout
    assert "ok      checks (25 configurations" in output
    assert output.endswith("9 passed, 0 failed\n")


@pytest.mark.parametrize(
    ("flaw", "finding"),
    [
        ("trap", "a lamp of no watts"),
        ("timer", "the plugin fails as time passes"),
        ("state", "does not fit the schema"),
        ("rollback", "did not leave the state as it was"),
        ("operation", "no such lamp"),
        ("output", "output does not fit the schema"),
        ("replay", "does not accept the replay"),
    ],
)
def test_the_checks_find_each_flaw(folder, flaw, finding):
    give_flaw(folder, flaw)
    assert finding in run(folder, status=1).stdout


def test_volatile_state_is_not_compared(folder):
    give_flaw(folder, "rollback")
    with (folder / "tests/setup.scenario").open("a") as setup:
        setup.write("volatile /meter/watts\n")
    run(folder, "--rounds", 5, status=0)


def test_a_seed_repeats_and_the_printed_steps_lead_to_the_trap(folder):
    give_flaw(folder, "timer")
    first, again, other = (run(folder, "--seed", seed, status=1).stdout for seed in (1, 1, 2))
    steps, same, others = (it.split("as a scenario:")[1].split("the plugin's log")[0] for it in (first, again, other))
    assert steps == same != others

    lines = [line.removeprefix("    ") for line in steps.strip("\n").splitlines()]
    (folder / "tests/found.scenario").write_text("\n".join(lines))
    output = run(folder, "--only", "found", status=1).stdout
    assert ": advance 1m\n    the plugin failed" in output


def test_a_failure_shows_its_line_and_a_diff(folder):
    (folder / "tests/meter.scenario").write_text('commit\nget /meter\n=> has {"watts": 1, "supply": "mains"}\n')
    output = run(folder, "--only", "meter", status=1).stdout
    expected = f"""FAILED  meter

    {folder}/tests/meter.scenario:2: get /meter
    - expected, + got
      {{
        "supply": "mains",
    -   "watts": 1
    +   "watts": 0
      }}

0 passed, 1 failed
"""
    assert output == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_scenarios_as_people_save_them(folder, encoding):
    text = 'write-file /run/lamps/supply\r\n\tgrüner Strom\r\n\r\nget /meter/supply  \r\n=> "grüner Strom"\r\n'
    (folder / "tests/saved.scenario").write_bytes(text.encode(encoding))
    (folder / "tests/._saved.scenario").write_bytes(b"\0\5\26\7")
    assert "1 passed" in run(folder, "--only", "saved", status=0).stdout


def test_a_wrong_step_stops_all_tests_with_its_line(folder):
    (folder / "tests/wrong.scenario").write_text("commit\n\ncomit\n")
    done = run(folder, status=1)
    assert 'wrong.scenario:3: "comit" is not a step; did you mean commit?' in done.stderr
    assert done.stdout == ""


def test_a_name_that_selects_nothing_is_an_error(folder):
    assert "no test has" in run(folder, "--only", "nothing", status=1).stderr


def test_a_folder_with_no_crate_needs_the_built_file(folder):
    shutil.copy(CARELESS / "plugin.toml", folder)
    arguments = ("plugin", "test", folder, "--rounds", 1, "--runpath", folder / "none")
    assert "no Cargo.toml and no careless.wasm" in wasil(*arguments, status=1).stderr
    shutil.copy(PLUGINS / "careless.wasm", folder)
    wasil(*arguments)


def test_a_built_file_alone_gets_the_checks():
    assert wasil("plugin", "test", PLUGINS / "toaster.wasm", "--rounds", 2).stdout.endswith("1 passed, 0 failed\n")


def test_the_checks_say_why_they_came_to_nothing(folder):
    (folder / "tests/bright.yang").write_text(
        """module bright { yang-version 1.1; namespace urn:bright; prefix b; import careless { prefix c; }
             deviation /c:lamps/c:lamp/c:watts { deviate replace { type uint8 { range 255; } } } }"""
    )
    with (folder / "tests/setup.scenario").open("a") as setup:
        setup.write("load\nmodule bright\n")
    assert "must come before the plugin is loaded" in run(folder, status=1).stdout

    shutil.copy(CARELESS / "yang/careless.yang", folder / "tests")
    shutil.copy(CARELESS / "tests/setup.scenario", folder / "tests")
    with (folder / "tests/setup.scenario").open("a") as setup:
        setup.write("module tests/bright.yang\n")
    assert "0 accepted; 2 calls)\n        note: too bright" in run(folder, "--rounds", 3, status=0).stdout


def test_steps_from_standard_input():
    steps = "set /lamps/lamp[name='a']/watts 255\nget /meter\nget /lamps\n"
    done = wasil("plugin", "test", "--interactive", PLUGINS / "careless.wasm", input=steps)
    refusal, no_file, nothing = map(json.loads, done.stdout.splitlines())
    assert refusal["error"]["tag"] == "invalid-value"
    assert no_file["error"]["tag"] == "operation-failed"
    assert nothing == {"result": None, "log": []}
