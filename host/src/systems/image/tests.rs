//! Layers are written as entries with spaces between them: `a/` is a directory, `a->b` a link, `a=>b` a hard link.

use std::io::Write;
use std::path::Path;

use tar::{EntryType, Header};

use super::layer::for_each_member;
use super::overlay::Overlay;
use super::tree::{DirectoryId, Kind, Tree};
use crate::Result;

fn archive(entries: &str) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for entry in entries.split_whitespace() {
        let (name, kind, destination) = match (entry.split_once("->"), entry.split_once("=>")) {
            (Some((name, destination)), _) => (name, EntryType::Symlink, destination),
            (_, Some((name, destination))) => (name, EntryType::Link, destination),
            _ if entry.ends_with('/') => (entry, EntryType::Directory, ""),
            _ => (entry, EntryType::Regular, ""),
        };
        // The setters would refuse the names that matter most here.
        let mut header = Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.as_old_mut().linkname[..destination.len()].copy_from_slice(destination.as_bytes());
        let contents = if kind.is_file() { name.as_bytes() } else { &[] };
        header.set_entry_type(kind);
        header.set_size(contents.len() as u64);
        header.set_cksum();
        builder.append(&header, contents).unwrap();
    }
    builder.into_inner().unwrap()
}

/// Everything but directories, with the layer that each file's contents are from.
fn overlaid(layers: &[Vec<u8>]) -> Result<String> {
    let directory = tempfile::tempdir()?;
    let tree = Tree::create(&directory.path().join("tree"))?;
    let mut overlay = Overlay::new(&tree);
    for (number, layer) in (0..).zip(layers) {
        let file = directory.path().join("layer");
        std::fs::write(&file, layer)?;
        overlay.start_layer(number);
        for_each_member(&file, |member| overlay.apply(&member))?;
    }
    Ok(listing(&tree, Tree::TOP, Path::new("")).join(" "))
}

fn listing(tree: &Tree, directory: DirectoryId, path: &Path) -> Vec<String> {
    let describe = |name: std::ffi::OsString| {
        let path = path.join(&name);
        match tree.get(directory, &name).unwrap().unwrap().kind {
            Kind::Directory(inner) => listing(tree, inner, &path),
            Kind::File(contents) => vec![format!("{}@{}", path.display(), contents.layer)],
            Kind::Link(destination) => vec![format!("{}->{}", path.display(), destination.display())],
            Kind::Special => vec![path.display().to_string()],
        }
    };
    tree.names_in(directory).unwrap().into_iter().flat_map(describe).collect()
}

fn of_text(layers: &str) -> Result<String> {
    overlaid(&Vec::from_iter(layers.split('|').map(archive)))
}

#[test]
fn layers_add_up_as_the_specification_says() {
    for (layers, expected) in [
        ("./ ./a/ ./a/x /a/y | a/ a/x", "a/x@1 a/y@0"),
        ("a/x a/y | a/.wh.x", "a/y@0"),
        ("a/b/x y | .wh.a", "y@0"),
        ("a/b/x | .wh.a | a/b/y", "a/b/y@2"),
        ("a/x | a/y .wh.a", "a/y@1"),
        ("x | x .wh.x", "x@1"),
        ("x | .wh. .wh.. .wh... .wh.absent absent/.wh.x", "x@0"),
        ("a/b/x a/y z | a/.wh..wh..opq a/b/new", "a/b/new@1 z@0"),
        ("a/b/x a/y z | a/b/new a/.wh..wh..opq", "a/b/new@1 z@0"),
        ("a/x | .wh..wh..opq y", "y@1"),
        ("a/x | a", "a@1"),
        ("a/x | a | a/ a/y", "a/y@2"),
        ("a | a/x", "a/x@1"),
        ("a b=>a | .wh.a", "b@0"),
        ("a | b=>./a | a", "a@2 b@0"),
        ("usr/lib/x lib->usr/lib | lib/y lib/.wh.x", "lib->usr/lib usr/lib/y@1"),
        ("a/l->/etc | a/l/passwd", "a/l->/etc etc/passwd@1"),
        ("b/x a->b | a/ a/y", "a/y@1 b/x@0"),
        ("a/x b/x | a->b a/.wh.x", "a->b b/x@0"),
    ] {
        assert_eq!(of_text(layers).unwrap(), expected, "{layers}");
    }
}

#[test]
fn what_could_lead_out_of_the_root_is_refused() {
    for (layers, cause) in [
        ("../x", "has a `..`"),
        ("a/../../x", "has a `..`"),
        ("x=>../etc/passwd", "has a `..`"),
        ("x=>/etc/passwd", "no file of the image"),
        ("a/ x=>a", "no file of the image"),
        ("a/x->../../etc", "leads out of the root"),
        ("a/x->/../etc", "leads out of the root"),
        ("a/b->/ a/b/x->../etc", "leads out of the root"),
        ("a/x->../etc y=>a/x", "leads out of the root"),
        ("a->b b->a a/x", "too many links"),
    ] {
        let error = of_text(layers).unwrap_err().to_string();
        assert!(error.contains(cause), "{layers}: {error}");
    }
}

#[test]
fn a_layer_that_is_cut_short_is_refused() {
    let plain = archive("first second");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&plain).unwrap();
    let (gzip, zstd) = (gzip.finish().unwrap(), zstd::encode_all(&plain[..], 1).unwrap());
    for cut in [&plain[..514], &plain[..1100], &gzip[..gzip.len() - 4], &zstd[..zstd.len() - 2]] {
        assert!(overlaid(&[cut.into()]).is_err(), "{}", cut.len());
    }
}

#[test]
fn a_layer_may_end_with_its_last_file() {
    assert_eq!(overlaid(&[archive("first")[..512 + "first".len()].into()]).unwrap(), "first@0");
}

#[test]
fn many_empty_entries_are_not_one_large_header() {
    let names = Vec::from_iter((0..3000).map(|number| format!("{number}/")));
    assert_eq!(of_text(&names.join(" ")).unwrap(), "");
}

#[test]
fn zstd_may_come_in_many_frames() {
    let skipped = [0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9];
    let plain = archive("a b");
    let frames =
        plain.chunks(700).flat_map(|chunk| [skipped.into(), zstd::encode_all(chunk, 1).unwrap()].concat());
    assert_eq!(overlaid(&[frames.collect()]).unwrap(), "a@0 b@0");
}

#[test]
fn a_header_cannot_fill_the_memory() {
    let mut builder = tar::Builder::new(Vec::new());
    builder.append_pax_extensions([("comment", &vec![b'x'; 2 << 20][..])]).unwrap();
    let layer = [&builder.get_ref()[..], &archive("a")].concat();
    assert!(overlaid(&[layer]).unwrap_err().to_string().contains("a header is larger than the limit"));
}

#[test]
fn no_change_to_a_layer_causes_a_panic_or_a_hang() {
    let sample = "a/ a/x b->a c=>a/x d->/b/../a | d/.wh.x b/y a/.wh..wh..opq .wh.c";
    underlay_plugin_api::testing::fuzz(&[sample], |text| {
        if text.split_whitespace().all(|entry| entry.len() < 100) {
            let _ = of_text(text);
        }
    });
}
