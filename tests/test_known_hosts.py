"""`wasil cli` and OpenSSH's own client come to the same verdict on each known_hosts file."""

import re
import subprocess

import pytest

from support.cli import Cli

# HOST is `[127.0.0.1]:PORT`. RIGHT and RIGHT_RSA are the server's keys, and OTHER is not.
FILES = {
    "plain": ("HOST RIGHT", "trusted"),
    "another-kind-of-key": ("HOST RIGHT_RSA", "trusted"),
    "among-other-keys": ("HOST OTHER\nHOST RIGHT\nHOST OTHER", "trusted"),
    "in-a-list": ("elsewhere,HOST,192.0.2.1 RIGHT a comment", "trusted"),
    "star": ("[127.0.0.*]:PORT RIGHT", "trusted"),
    "question-mark": ("[127.0.0.?]:* RIGHT", "trusted"),
    "white-space": (" \tHOST \t RIGHT\r", "trusted"),
    "without-the-port": ("127.0.0.1 RIGHT", "trusted"),
    "after-damaged-lines": ("HOST\nHOST ssh-ed25519 AAAA\n\xff\n@odd HOST OTHER\nHOST RIGHT", "trusted"),
    "another-key-is-revoked": ("@revoked * OTHER\nHOST RIGHT", "trusted"),
    "revoked-for-another-host": ("@revoked elsewhere RIGHT\nHOST RIGHT", "trusted"),
    "changed": ("# one\n\n  # three\nelsewhere OTHER\nHOST OTHER", "changed:5"),
    "changed-under-a-star": ("* OTHER", "changed:1"),
    "changed-with-tabs": ("HOST\tOTHER_WITH_TABS", "changed:1"),
    "changed-despite-the-portless-name": ("127.0.0.1 RIGHT\nHOST OTHER", "changed:2"),
    "revoked": ("HOST RIGHT\n@revoked * RIGHT", "revoked:2"),
    "revoked-with-tabs": ("@revoked HOST\tRIGHT\nHOST RIGHT", "revoked:1"),
    "commented-out": ("#x,HOST OTHER", "new"),
    "negated": ("*,![127.0.0.1]:*,!127.* OTHER", "new"),
    "negated-first": ("!HOST,[* RIGHT", "new"),
    "only-a-negation": ("!elsewhere OTHER", "new"),
    "another-port": ("[127.0.0.1]:1 OTHER\n127.0.0.1 OTHER", "new"),
    "without-the-port-and-another-kind": ("127.0.0.1 RIGHT_RSA", "new"),
    "a-longer-name": ("HOST0,xHOST OTHER", "new"),
    "an-authority": ("@cert-authority * RIGHT", "new"),
    "mislabelled": ("HOST ssh-rsa RIGHT_UNLABELLED", "new"),
}


@pytest.fixture
def server(serve):
    return serve(built_plugins=False)


def fill_in(text, server):
    def key(path):
        return " ".join(path.read_text().split()[:2])

    right, rsa = (key(server.state_dir / f"host-keys/ssh_host_{kind}_key.pub") for kind in ("ed25519", "rsa"))
    other = key(server.key.with_suffix(".pub"))
    words = {"RIGHT_RSA": rsa, "RIGHT_UNLABELLED": right.split()[1], "RIGHT": right}
    words |= {"OTHER_WITH_TABS": other.replace(" ", "\t"), "OTHER": other}
    words |= {"HOST": f"[127.0.0.1]:{server.port}", "PORT": str(server.port)}
    return re.sub("|".join(words), lambda found: words[found[0]], text + "\n").encode("latin-1")


def verdict_of_openssh(server, *options):
    options = ["-oStrictHostKeyChecking=yes", "-oGlobalKnownHostsFile=none", "-oUpdateHostKeys=no", *options]
    done = subprocess.run(["ssh", *options, *server.ssh_command()[1:]], input="", capture_output=True, text=True)
    signs = {"REVOKED": "revoked", "HAS CHANGED": "changed", "host key is known": "new"}
    return "trusted" if done.returncode == 0 else next(name for sign, name in signs.items() if sign in done.stderr)


def verdict_of_wasil(cli):
    done = cli.run("--run-command", "no-op", status=None, input="")
    if refusal := re.search(r"(changed|revoked).*known_hosts(:\d+)", done.stderr):
        return refusal[1] + refusal[2]
    assert done.returncode == 0 or "is not in" in done.stderr, done.stderr
    return "trusted" if done.returncode == 0 else "new"


def test_each_file(server, tmp_path):
    openssh, ours = {}, {}
    for name, (text, _) in FILES.items():
        server.known_hosts.write_bytes(fill_in(text, server))
        openssh[name], ours[name] = verdict_of_openssh(server), verdict_of_wasil(Cli.of(server, tmp_path))
    assert openssh == {name: verdict.partition(":")[0] for name, (_, verdict) in FILES.items()}
    assert ours == {name: verdict for name, (_, verdict) in FILES.items()}


@pytest.mark.parametrize(("key", "verdict"), [("RIGHT", "trusted"), ("OTHER", "changed:2")])
def test_hashed_names(server, tmp_path, key, verdict):
    server.known_hosts.write_bytes(fill_in(f"elsewhere RIGHT\nHOST {key}", server))
    subprocess.run(["ssh-keygen", "-H", "-f", server.known_hosts], check=True, capture_output=True)
    assert "127.0.0.1" not in server.known_hosts.read_text()
    assert verdict_of_wasil(Cli.of(server, tmp_path)) == verdict


def test_a_tab_after_the_marker_revokes_too_although_openssh_skips_such_a_line(server, tmp_path):
    server.known_hosts.write_bytes(fill_in("@revoked\tHOST RIGHT\nHOST RIGHT", server))
    assert verdict_of_wasil(Cli.of(server, tmp_path)) == "revoked:1"


def test_the_case_of_a_name_does_not_matter(server, tmp_path):
    server.known_hosts.write_bytes(fill_in("[LOCALhost]:PORT OTHER", server))
    cli = Cli.of(server, tmp_path)
    cli.flags[cli.flags.index("127.0.0.1")] = "localHOST"
    assert "has changed" in cli.refused("no-op", "--accept-new-host")
