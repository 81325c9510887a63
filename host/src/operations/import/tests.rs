//! Which commands a Dockerfile comes to, and that no input makes a reader fail in the wrong way.

use std::path::Path;

use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::testing::fuzz;

use super::shell::Event;
use super::*;
use crate::hosting::session::Settings;

/// `LINE WORDS` for each command that runs, with a `?` after a word that is not known.
fn commands(text: &str) -> Vec<String> {
    let events = dockerfile::read("Dockerfile", text, &Choices::default()).unwrap().events;
    let describe = |event: &Event| {
        let Event::Runs { command, .. } = event else { return None };
        let words = [&command.program].into_iter().chain(&command.arguments);
        let words = words.map(|word| format!("{}{}", word.text, if word.is_known { "" } else { "?" }));
        Some(format!("{} {}", command.program.origin.line, Vec::from_iter(words).join("|")))
    };
    events.iter().filter_map(describe).collect()
}

/// Scripts that call `p`, and print nothing else.
const SCRIPTS: [&str; 17] = [
    r#"p a\ b 'c "d' "e 'f\"" g"h"'i' '' # j"#,
    r#"A="x  y" B=; p $A "$A" z$A${B}z $B "$B""#,
    "A=a.b.c; p ${A%.*} ${A%%.*} ${A#*.} ${A##*.} ${A:+set} ${N:-$A} ${N:+no}",
    "p a && p b || p c; false && p d; false || p e; ! true || p f",
    r#"A=1; if [ "$A" = 2 ]; then p a; elif test -n "$A"; then p b; else p c; fi"#,
    "for x in a 'b c'; do p $x; done",
    "A=arm64; case $A in amd64|x86) p a;; arm*) p b ;; *) p c;; esac",
    r#"f() { p "$2" "$@"; }; f a b"#,
    "A=1; (A=2; p $A); { p $A; }; A=3 true; p $A",
    "p a 2>&1 </dev/null; p b 2>/dev/null c",
    "export A='a b' B=c; p $A $B",
    "p $(echo a b) `echo c` \"$(echo d e)\"",
    r#"L=(a b); L+=(c); p "${L[@]}""#,
    "A=x; [[ $A == x ]] && p a",
    "bash -ec 'p a; p b'",
    r##"p $(echo -e "# a\nb #c\nd" | grep -vE '^\s*#' | sed 's/#.*//' | tr '\n' ' ')"##,
    "echo a b | xargs -r p c; env A=1 p d",
];

#[test]
fn a_script_comes_to_the_commands_that_bash_runs() {
    let directory = tempfile::tempdir().unwrap();
    let program = directory.path().join("p");
    std::fs::write(&program, "#!/bin/sh\nIFS='|'; echo \"2 p|$*\"\n").unwrap();
    std::fs::set_permissions(&program, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    for script in SCRIPTS {
        let path = format!("{}:/usr/bin:/bin", directory.path().display());
        let real =
            std::process::Command::new("bash").args(["-c", script]).env_clear().env("PATH", path).output();
        let real = String::from_utf8(real.unwrap().stdout).unwrap();
        assert!(!real.is_empty(), "{script}");
        assert_eq!(commands(&format!("FROM a\nRUN {script}")), Vec::from_iter(real.lines()), "{script}");
    }
}

#[test]
fn variables_have_the_scope_that_a_builder_gives_them() {
    let text = "ARG G=g H=h\nFROM a AS one\nARG G\nENV E=\"$G e\" F=$E\nENV OLD two words\nARG E=loses\n\
                FROM one\nRUN p \"$E\" $F $G $H $OLD $(date)\nRUN [\"p\", \"$G\"]";
    assert_eq!(commands(text), ["8 date", "8 p|g e|${E}?|g|${H}?|two|words|$(...)?", "9 p|$G"]);
}

#[test]
fn lines_are_joined_as_a_builder_joins_them() {
    assert_eq!(commands("from a\nrun p a\\ \n  # note\n\nb \\\n && q"), ["2 p|ab", "6 q"]);
    assert_eq!(commands("# escape=`\nFROM a\nENV D=c:\\d\nRUN p `\n $D"), ["4 p|c:\\d"]);
}

#[test]
fn here_documents_are_scripts_or_files() {
    let text = "FROM a\nRUN <<-END\n\tp a\n\tEND\nRUN cat <<'END' >/list && p $(cat /list)\nFROM $b\nEND\n\
                COPY <<END /setup.sh\np c\nEND\nRUN sh /setup.sh && echo '<<END'\nRUN bash <<END\np d\nEND";
    assert_eq!(commands(text), ["3 p|a", "5 cat", "5 p|FROM|$b", "9 p|c", "13 p|d"]);
}

#[test]
fn what_only_a_build_could_decide_does_not_count_as_run() {
    let text = "FROM a\nRUN if [ -f x ]; then A=1; p a; fi; p $A; which q || p b\nRUN f() { f; f; }; f\nRUN which q && p c";
    assert_eq!(commands(text), ["2 p|${A}?", "4 p|c"]);
}

#[test]
fn any_input_gives_a_valid_file_or_a_plain_refusal_and_never_a_panic_or_a_hang() {
    let session = Session::open(&Settings::default(), None).unwrap();
    let directory = tempfile::tempdir().unwrap();
    let out_file = directory.path().join("packages.yml");
    let samples =
        crate::os::files::list(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/import"));
    let texts = Vec::from_iter(samples.iter().map(|sample| std::fs::read_to_string(sample).unwrap()));
    fuzz(&Vec::from_iter(texts.iter().map(String::as_str)), |text| {
        // A mutation takes the name of the sample that it has most lines of.
        let shared = |index: &usize| {
            texts[*index].lines().filter(|line| !line.is_empty() && text.contains(line)).count()
        };
        let sample = &samples[(0..samples.len()).max_by_key(shared).unwrap()];
        let paths = [directory.path().join(sample.file_name().unwrap())];
        std::fs::write(&paths[0], text).unwrap();
        match import(&session, &paths, &Choices::default(), &out_file) {
            Ok(_) => std::fs::remove_file(&out_file).unwrap(),
            Err(error) => {
                let is_plain =
                    error.kind == ErrorKind::BadInput && !error.message.contains("would not be valid");
                assert!(is_plain, "{error:?}");
            }
        }
    });
    let scripts = SCRIPTS.map(|script| format!("FROM a\nRUN {script}"));
    fuzz(&scripts.each_ref().map(String::as_str), |text| {
        drop(dockerfile::read("Dockerfile", text, &Choices::default()))
    });
}
