fn main() {
    wasil_build::embed();
}
