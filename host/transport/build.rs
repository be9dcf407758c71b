//! Warns of a build that lacks `scripts/russh.patch`, as that of `cargo install --git` must.

/// Set by the Cargo configuration that puts the patched russh in place.
const PATCHED: &str = "WASIL_RUSSH_IS_PATCHED";

fn main() {
    println!("cargo::rerun-if-env-changed={PATCHED}");
    if std::env::var_os(PATCHED).is_none() {
        println!(
            "cargo::warning=this build lacks wasil's patch to russh, so ncclient, Ansible and \
             paramiko can log in only if the first key or password that they try is the right one. \
             To have the patch, build with `make` in a checkout."
        );
    }
}
