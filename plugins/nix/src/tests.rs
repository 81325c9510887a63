//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::testing::{RecordingHost, check_conformance, fuzz};

use super::*;

#[test]
fn conforms() {
    check_conformance(&plugin(), &RecordingHost::default(), &[]).unwrap();
}

#[test]
fn a_default_package_is_found_in_every_usual_spelling() {
    for (outputs, is_found) in [
        ("{ packages.x86_64-linux.default = a; }", true),
        ("{ packages = { \"x86_64-linux\" = rec { a = 1; default = a; }; }; }", true),
        ("{ packages.${system} = { inherit (pkgs) default; }; }", true),
        ("{ packages = forAll (system: let a = 1; in { default = a; }); }", true),
        (
            "utils.lib.eachDefaultSystem (system: { packages.default = a; }) // { overlays.default = a; }",
            true,
        ),
        (
            "parts.lib.mkFlake { inherit inputs; } { perSystem = { pkgs, ... }: { packages.default = a; }; }",
            true,
        ),
        ("let packages = forAll (_: { default = a; }); in { inherit packages; }", true),
        ("{ defaultPackage.x86_64-linux = a; }", true),
        ("{ packages = import ./nix { }; }", true),
        ("{ packages.aarch64-darwin.default = a; defaultPackage.aarch64-darwin = a; }", false),
        ("{ packages.x86_64-linux.tool = make { default = true; }; }", false),
        ("{ devShells.x86_64-linux.default = mkShell { packages = [ a ]; }; }", false),
        ("{ /* packages.default = a; */ description = \"packages.default = a;\"; }", false),
        ("let default = a; loop = loop; in { packages = loop; }", false),
    ] {
        let host = RecordingHost::default()
            .with_file("/src/flake.nix", &format!("{{ outputs = {{ self, ... }}: {outputs}; }}"))
            .with_file("/src/nix/default.nix", "{ }: { x86_64-linux.default = a; }");
        let offer = Nix.offer(&host.host(), Path::new("/src")).unwrap();
        assert_eq!(offer.covers_lower_layers, is_found, "{outputs}");
    }
}

#[test]
fn no_flake_causes_a_panic_or_a_hang() {
    let sample = "{ outputs = { self }: let a = import ./a.nix; in each (system: { packages.${system} = rec { inherit (a) default; }; }) // { b = \"c\"; }; }";
    fuzz(&[sample], |text| {
        let host = RecordingHost::default().with_file("/src/flake.nix", text).with_file("/src/a.nix", text);
        let _ = flake::has_default_package(&host.host(), Path::new("/src"), "x86_64-linux");
    });
}
