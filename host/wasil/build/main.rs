//! What the binary needs before it is compiled.

mod bindings;

fn main() -> anyhow::Result<()> {
    // The binary embeds these folders whole, so a new file in them counts too.
    for input in [bindings::WIT, "../../guest-sdk", "../yang"] {
        println!("cargo::rerun-if-changed={input}");
    }
    bindings::generate()
}
