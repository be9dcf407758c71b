//! What the binary needs before it is compiled and linked.

mod bindings;
mod linking;

fn main() -> anyhow::Result<()> {
    // The binary embeds the first three whole, so a new file in them counts too.
    for input in [bindings::WIT, "../../guest-sdk", "../yang", linking::LAYOUT] {
        println!("cargo::rerun-if-changed={input}");
    }
    bindings::generate()?;
    linking::choose_options()
}
