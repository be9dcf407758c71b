"""Each way to install gives a `wasil` that makes, builds, serves and loads a plugin with the checkout gone."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support import ROOT, WASIL, Session, eventually
from support.ledger import YANG, note, read_note

pytestmark = pytest.mark.timeout(3000)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def without_checkout():
    """A command prefix that hides the checkout, where this user can make a mount namespace."""
    hide = ["unshare", "-m" if os.getuid() == 0 else "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', ROOT]
    return hide if subprocess.run([*hide, "true"], capture_output=True).returncode == 0 else []


@pytest.fixture(scope="module")
def workbench(tmp_path_factory):
    """One folder for every test's plugin, so that the SDK is compiled once."""
    return tmp_path_factory.mktemp("workbench")


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    made = run(ROOT / "packaging/dist", tmp_path_factory.mktemp("dist"), env=os.environ | {"WASIL": str(WASIL)})
    tarball, deb = map(Path, made.split())
    return tarball, deb


@pytest.fixture
def use(without_checkout, workbench, tmp_path):
    """Does all that a plugin's author does, and then loads the plugins that were installed too."""

    def use(wasil, *installed):
        command = [*without_checkout, wasil]
        env = {name: value for name, value in os.environ.items() if not name.startswith("WASIL")}
        options = {"cwd": workbench, "env": env | {"CARGO_TARGET_DIR": str(workbench / "target")}}
        (workbench / "ledger.yang").write_text(YANG["ledger"])
        shutil.rmtree(workbench / "ledger", ignore_errors=True)
        run(*command, "plugin", "new", "ledger.yang", "--dir", "ledger", **options)
        plugin = Path(run(*command, "plugin", "build", "ledger", **options).splitlines()[-1])

        flags = ["--no-config", "--no-listen", "--access-control=off", "--state-dir", tmp_path / "state"]
        server = subprocess.Popen([*command, "serve", *flags, "--runpath", plugin.parent], **options)
        try:
            eventually((tmp_path / "state/wasil.sock").exists)
            with Session.on_socket(tmp_path / "state/wasil.sock") as session:
                for module in ("ledger", *installed):
                    session.load(module)
                session.edit(note("installed"))
                assert read_note(session) == "installed"
                assert "ledger" in session.get('<plugins xmlns="urn:wasil:system"/>').texts("plugin/name")
        finally:
            server.kill()
            server.wait()

    return use


def assert_complete(prefix, bindir):
    assert f"ExecStart={bindir}/wasil serve" in (prefix / "lib/systemd/system/wasil.service").read_text()
    for pattern in (
        "lib/wasil/plugins/toaster.wasm",
        "share/man/man1/wasil.1*",
        "share/man/man1/wasil-serve.1*",
        "share/bash-completion/completions/wasil*",
        "share/zsh/vendor-completions/_wasil",
        "share/fish/vendor_completions.d/wasil.fish",
    ):
        assert list(prefix.glob(pattern)), pattern


def test_the_tarball(packages, use, tmp_path):
    run("tar", "--extract", "--file", packages[0], "--directory", tmp_path)
    [prefix] = tmp_path.glob("wasil-*")
    assert_complete(prefix, "/usr/local/bin")
    use(prefix / "bin/wasil", "toaster", "ietf-system")


def test_the_debian_package(packages, use, tmp_path):
    assert "Package: wasil" in run("dpkg-deb", "--info", packages[1])
    run("dpkg-deb", "--extract", packages[1], tmp_path / "root")
    assert_complete(tmp_path / "root/usr", "/usr/bin")
    use(tmp_path / "root/usr/bin/wasil", "toaster")


def test_make_install_honours_prefix_and_destdir(tmp_path):
    places = ["PREFIX=/opt/wasil", f"DESTDIR={tmp_path}"]
    run("make", "--assume-old=build", "install", *places, cwd=ROOT, env=os.environ | {"WASIL": str(WASIL)})
    assert_complete(tmp_path / "opt/wasil", "/opt/wasil/bin")


def test_cargo_install_from_a_clone(use, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run("git", "clone", "--quiet", ROOT, tmp_path / "clone")
    # This is about what gets installed, so reuse the compiled dependencies and do not optimise the rest.
    target = tmp_path / "target"
    target.mkdir()
    if (ROOT / "target/release").exists():
        run("cp", "--archive", ROOT / "target/release", target)
    quick = ["--config", ROOT / "scripts/test-profile.toml"]
    source = ["--locked", "--git", (tmp_path / "clone").as_uri()]
    run("cargo", "install", *source, "--root", tmp_path / "root", "--target-dir", target, *quick, "wasil", cwd=tmp_path)
    for gone in (tmp_path / "clone", target):
        shutil.rmtree(gone)
    use(tmp_path / "root/bin/wasil")
