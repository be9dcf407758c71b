"""Each way to install gives a `wasil` that makes, builds, serves and loads a plugin with the checkout gone."""

import gzip
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support import ROOT, WASIL, Session, eventually
from support.ledger import YANG, note, read_note

pytestmark = pytest.mark.timeout(3000)


def run(*command, errors_too=False, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr if errors_too else done.stdout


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
        "share/doc/wasil/third-party-licences.txt*",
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


def test_lintian_finds_no_error(packages):
    if not shutil.which("lintian"):
        pytest.skip("lintian is not installed")
    run("lintian", "--no-cfg", "--fail-on", "error", packages[1])


def test_the_debian_package_names_what_it_runs_and_what_it_is_linked_with(packages, tmp_path):
    needs = {need.split()[0] for need in run("dpkg-deb", "--field", packages[1], "Depends").split(",")}
    assert needs >= {"libc6", "iproute2", "procps"}
    run("dpkg-deb", "--extract", packages[1], tmp_path)
    doc = tmp_path / "usr/share/doc/wasil"
    assert (ROOT / "LICENSE-MIT").read_text() in (doc / "copyright").read_text()
    licences = gzip.decompress((doc / "third-party-licences.txt.gz").read_bytes()).decode()
    crates = {line.split()[0] for line in licences.partition("=====")[0].splitlines() if ": " in line}
    assert crates >= {"russh", "wasmtime", "libmimalloc-sys", "wit-bindgen"} and not crates & {"proptest", "wasil"}
    # This is the notice of a C library in a crate's subfolder.
    assert "Microsoft Corporation, Daan Leijen" in licences


def test_systemd_accepts_the_unit_and_never_gives_up_on_it(tmp_path):
    unit = (ROOT / "packaging/wasil.service").read_text().replace("@BINDIR@/wasil", str(WASIL))
    assert "\nStartLimitIntervalSec=0\n" in unit.partition("[Service]")[0]
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    (file := tmp_path / "wasil.service").write_text(unit)
    done = subprocess.run(["systemd-analyze", "verify", "--man=no", file], capture_output=True, text=True)
    assert "wasil.service" not in done.stdout + done.stderr


RELOAD = "systemctl --system daemon-reload"


@pytest.mark.parametrize("has_systemd", [True, False], ids=["systemd", "chroot"])
@pytest.mark.parametrize(
    ("scripts", "calls"),
    [
        pytest.param(["postinst configure"], [RELOAD], id="install"),
        pytest.param(
            ["prerm upgrade 2", "postrm upgrade 2", "postinst configure 1"],
            [RELOAD, "deb-systemd-invoke try-restart wasil.service"],
            id="upgrade",
        ),
        pytest.param(["prerm remove", "postrm remove"], ["deb-systemd-invoke stop wasil.service", RELOAD], id="remove"),
    ],
)
def test_the_maintainer_scripts(packages, without_checkout, tmp_path, has_systemd, scripts, calls):
    """They get a /run of their own, and a path with nothing on it but programs that note the call and fail."""
    if not without_checkout:
        pytest.skip("this user cannot make a mount namespace")
    run("dpkg-deb", "--control", packages[1], tmp_path / "scripts")
    (noted := tmp_path / "calls").touch()
    for name in ("systemctl", "deb-systemd-invoke"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{noted}\nexit 1\n')
        (tmp_path / name).chmod(0o700)
    steps = ["mount -t tmpfs none /run", *["mkdir -p /run/systemd/system"] * has_systemd, f"PATH={tmp_path}"]
    steps += [f"{tmp_path}/scripts/{script}" for script in scripts]
    run(*without_checkout[:2], "sh", "-c", " && ".join(steps))
    assert noted.read_text().splitlines() == (calls if has_systemd else [])


def test_a_purge_disables_the_service_and_keeps_the_state(packages, tmp_path):
    run("dpkg-deb", "--control", packages[1], tmp_path / "scripts")
    link, state = tmp_path / "etc/systemd/system/multi-user.target.wants/wasil.service", tmp_path / "var/lib/wasil"
    for folder in (link.parent, state):
        folder.mkdir(parents=True)
    link.symlink_to("gone")
    run(tmp_path / "scripts/postrm", "purge", env=os.environ | {"DPKG_ROOT": str(tmp_path)})
    assert not link.is_symlink() and state.exists()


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
    install = ["cargo", "install", *source, "--root", tmp_path / "root", "--target-dir", target, *quick, "wasil"]
    assert "lacks wasil's patch to russh" in run(*install, cwd=tmp_path, errors_too=True)
    for gone in (tmp_path / "clone", target):
        shutil.rmtree(gone)
    use(tmp_path / "root/bin/wasil")
