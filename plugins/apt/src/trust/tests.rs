//! Mutations of a signed file and its key. `tests/scenarios/apt_sources.yml` has the cases that real apt judges too.

use underlay_plugin_api::testing::fuzz;

use super::*;

const KEY: &str = include_str!("samples/key.asc");
const IN_RELEASE: &str = include_str!("samples/InRelease");
const TEXT: &[u8] = b"Suite: main\r\n-dashed\r\nSHA256:\r\n 0a 1 Packages";

/// The text that the key vouches for.
fn verified(file: &str, key: &str) -> Result<Vec<u8>> {
    let signed = Signed::of_cleartext(file.as_bytes())?;
    let keyrings = Keyrings { inline_key: Some(key.into()), ..Keyrings::default() };
    verify(&signed, &keyrings, &Policy::new("3.0", true)).map(|()| signed.data)
}

#[test]
fn no_signed_file_causes_a_panic_or_a_hang_or_passes_with_another_text() {
    assert_eq!(verified(IN_RELEASE, KEY).unwrap(), TEXT);
    fuzz(&[IN_RELEASE], |file| assert!(verified(file, KEY).ok().is_none_or(|text| text == TEXT)));
}

#[test]
fn no_keyring_causes_a_panic_or_a_hang() {
    fuzz(&[KEY], |key| drop((verified(IN_RELEASE, key), SignedBy::parse(key))));
}

/// Text mutations seldom get past the armor, so the packets are changed too.
#[test]
fn a_key_with_any_byte_changed_causes_no_panic() {
    let signed = Signed::of_cleartext(IN_RELEASE.as_bytes()).unwrap();
    let key = binary_key(KEY.as_bytes()).unwrap();
    let is_accepted = |position: &usize| {
        let mut changed = key.clone();
        changed[*position] ^= 0x41;
        let keyrings = Keyrings { files: vec![("key.gpg".into(), Ok(changed))], ..Keyrings::default() };
        verify(&signed, &keyrings, &Policy::new("2.6", false)).is_ok()
    };
    // Only the few bytes that no signature covers may differ.
    assert!((0..key.len()).filter(is_accepted).count() < key.len() / 8);
}

#[test]
fn sequoias_settings_move_the_day_from_which_an_algorithm_is_refused() {
    let refusal = |settings: &str| {
        let mut policy = Policy::new("3.0", true);
        policy.apply(settings);
        let keyrings = Keyrings { inline_key: Some(KEY.into()), ..Keyrings::default() };
        verify(&Signed::of_cleartext(IN_RELEASE.as_bytes()).unwrap(), &keyrings, &policy).is_err()
    };
    assert!(refusal("[hash_algorithms]\nsha256 = 2020-01-01 # why\nsha512 = \"never\""));
    assert!(!refusal("sha256 = 2999-01-01\nsha512 = \"always\""));
    fuzz(&["[a]\nsha1.collision_resistance = 2026-02-01T00:00:00Z # b\n\"rsa2048\" = \"never\""], |text| {
        Policy::new("3.0", true).apply(text);
    });
}
