//! Finds the files that a failed build missed, in the words of compilers, shells and build systems.

use std::collections::BTreeSet;

use regex_lite::Regex;

use crate::Result;
use crate::conventions::MissingFile;

/// Makes a file of the name that a pattern has found.
type Kind = fn(&str) -> MissingFile;

const HEADER: Kind = |name| MissingFile::Header(name.into());
const MODULE: Kind = |name| MissingFile::PkgConfig(name.into());
const LIBRARY: Kind = |name| MissingFile::Library(name.into());
const LINKED: Kind = |name| MissingFile::Library(format!("lib{name}.so"));
const RUST: Kind = |_| MissingFile::Program("rustc".into());
const C_COMPILER: Kind = |_| MissingFile::Program("gcc".into());
const CXX_COMPILER: Kind = |_| MissingFile::Program("g++".into());
const PKG_CONFIG: Kind = |_| MissingFile::Program("pkg-config".into());

/// CMake names a package and no file. Most have a pkg-config module of the same name.
const CMAKE_PACKAGE: Kind = |name| match name.to_lowercase().as_str() {
    "pkgconfig" => PKG_CONFIG(name),
    program @ ("bison" | "doxygen" | "flex" | "git" | "perl" | "swig") => PROGRAM(program),
    "gettext" => PROGRAM("msgfmt"),
    "boost" => HEADER("boost/version.hpp"),
    "bzip2" => HEADER("bzlib.h"),
    "curses" => HEADER("curses.h"),
    "gif" => HEADER("gif_lib.h"),
    "freetype" => MODULE("freetype2"),
    "libxml2" => MODULE("libxml-2.0"),
    "opengl" => MODULE("gl"),
    "postgresql" => MODULE("libpq"),
    "tiff" => MODULE("libtiff-4"),
    library @ ("curl" | "jpeg" | "png") => MODULE(&format!("lib{library}")),
    other => MODULE(other),
};

/// `cc` and `c++` are alternatives, which no package lists as files. `cc1plus` is a part of g++.
const PROGRAM: Kind = |name| {
    MissingFile::Program(match name {
        "cc" => "gcc".into(),
        "c++" | "cc1plus" => "g++".into(),
        other => other.into(),
    })
};

const PATTERNS: &[(&str, Kind)] = &[
    (r"error: '?([\w+./-]+\.h\w*)'?(?:: No such file or directory| file not found)", HEADER),
    (r"No such file or directory: b?'(?:/usr/bin/)?([\w+-]+)'", PROGRAM),
    (r"command '(?:/usr/bin/)?([\w+-]+)' failed: No such file", PROGRAM),
    (r"(?:unable to|cannot) execute ['‘]([\w+-]+)['’]", PROGRAM),
    (r"sh: (?:line )?(?:\d+: )?([\w+-]+): (?:command )?not found", PROGRAM),
    (r"([\w+-]+) executable not found", PROGRAM),
    (r"(\w[\w+-]*[_-]config) not found", PROGRAM),
    (r"Cannot find (\w[\w+-]*[_-]config)\b", PROGRAM),
    (r"(?:Program|linker) ['`]([\w+-]+)['`] not found", PROGRAM),
    (r"Unknown compiler\(s\): \[\['([\w+-]+)'", PROGRAM),
    (r"make(?:\[\d+\])?: ([\w+-]+): No such file", PROGRAM),
    (r"can't find (Rust) compiler", RUST),
    (r"Package '?([\w+.-]+)'?(?:, required by '[^']*',| was)? not found", MODULE),
    (r"Configuration failed because ([\w+.-]+) was not found", MODULE),
    (r"No package '([\w+.-]+)' found", MODULE),
    (r"pkg-config --exists ([\w+.-]+)' returned non-zero", MODULE),
    (r#"ERROR: Dependency ["']([\w+.-]+)["'].* not found"#, MODULE),
    (r"ERROR: Dependency lookup for ([\w+.-]+) with method", MODULE),
    (r"ERROR: \S+ header '([\w+./-]+)' not (?:found|usable)", HEADER),
    (r"ERROR: \S+ (?:shared or static |static )?library '([\w+.-]+)' not found", LINKED),
    (r"error: no acceptable (C) compiler found", C_COMPILER),
    (r"error: The (pkg-config) script could not be found", PKG_CONFIG),
    (r"(?:undefined macro: |: `\s*)(PKG_CHECK_MODULES|PKG_PROG_PKG_CONFIG)", PKG_CONFIG),
    (r#"Can't exec "([\w+-]+)": No such file"#, PROGRAM),
    (r"cannot find -l([\w+.-]+)", LINKED),
    (r"(lib[\w+.-]+\.so[\d.]*): cannot open shared object file", LIBRARY),
];

/// autoconf looks for much that is optional, so these count only in the last line before its error.
const LAST_CHECKS: &[(&str, Kind)] = &[
    (r"checking for ([\w+./-]+\.h)\.\.\. no", HEADER),
    (r"checking for ([\w+-]+)\.\.\. no", PROGRAM),
    (r"checking for \w+ in -l([\w+.-]+)\.\.\. no", LINKED),
];

/// CMake uses the same words for what is optional, so these count only in an error.
const CMAKE_ERRORS: &[(&str, Kind)] = &[
    (r"Could NOT find ([\w+-]+)", CMAKE_PACKAGE),
    (r#"Could not find a package configuration file provided by "([\w+-]+)""#, CMAKE_PACKAGE),
    (r"Could not find \w+ using the following files: ([\w+./-]+\.h\w*)", HEADER),
    (r"\(find_library\): Could not find \w+ using the following names: ([\w+.-]+)", LINKED),
    (r"\(find_program\): Could not find \w+ using the following names: ([\w+.-]+)", PROGRAM),
    (r"None of the required '([\w+.-]+)", MODULE),
    (r"No CMAKE_(C)_COMPILER could be found", C_COMPILER),
    (r"No CMAKE_(CXX)_COMPILER could be found", CXX_COMPILER),
];

/// A regular expression takes long over a whole log, and every pattern has one of these.
const SIGNS: [&str; 9] = [
    "No such file",
    "found",
    "execute",
    "compiler",
    "non-zero",
    "annot find",
    "cannot open",
    "not usable",
    "PKG_",
];

/// The files that the output of a build says were not found.
pub fn missing_files(log: &str) -> Result<BTreeSet<MissingFile>> {
    let mut lines =
        BTreeSet::from_iter(log.lines().filter(|line| SIGNS.iter().any(|sign| line.contains(sign))));
    // meson tells of each compiler that it tries, and any one would do.
    lines.retain(|line| !line.trim_start().starts_with("Running `"));
    let pairs = log.lines().zip(log.lines().skip(1));
    let last_checks = pairs.filter(|(_, next)| next.contains("configure: error:")).map(|(check, _)| check);
    let cmake_errors = cmake_errors(log);

    let mut files = BTreeSet::new();
    for (patterns, lines) in [
        (PATTERNS, lines),
        (LAST_CHECKS, last_checks.collect()),
        (CMAKE_ERRORS, cmake_errors.iter().map(String::as_str).collect()),
    ] {
        for (pattern, kind) in patterns {
            let pattern = Regex::new(pattern)?;
            files.extend(
                lines.iter().flat_map(|line| pattern.captures_iter(line)).map(|found| kind(&found[1])),
            );
        }
    }
    Ok(files)
}

/// Each on one line. CMake wraps and indents them.
fn cmake_errors(log: &str) -> Vec<String> {
    let unwrapped = |rest: &str| {
        let mut lines = rest.lines();
        let heading = lines.next();
        let body = lines.take_while(|line| line.is_empty() || line.starts_with(' '));
        Vec::from_iter(heading.into_iter().chain(body).flat_map(str::split_whitespace)).join(" ")
    };
    log.split("CMake Error").skip(1).map(unwrapped).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tools_way_of_missing_a_file_is_known() {
        for (line, kind, name) in [
            (
                "Modules/common.h:15:10: fatal error: sasl/sasl.h: No such file or directory",
                HEADER,
                "sasl/sasl.h",
            ),
            ("a.c:1:10: fatal error: 'ffi.h' file not found", HEADER, "ffi.h"),
            (
                "error: command 'x86_64-linux-gnu-gcc' failed: No such file or directory",
                PROGRAM,
                "x86_64-linux-gnu-gcc",
            ),
            (
                "Could not run curl-config: [Errno 2] No such file or directory: 'curl-config'",
                PROGRAM,
                "curl-config",
            ),
            ("gcc: fatal error: cannot execute ‘cc1plus’: execvp: No such file or directory", PROGRAM, "g++"),
            ("/bin/sh: 1: krb5-config: not found", PROGRAM, "krb5-config"),
            ("Error: pg_config executable not found.", PROGRAM, "pg_config"),
            ("meson.build:1:0: ERROR: Unknown compiler(s): [['cc'], ['gcc']]", PROGRAM, "gcc"),
            ("Package dbus-1 was not found in the pkg-config search path.", MODULE, "dbus-1"),
            ("Package 'libsystemd', required by 'virtual:world', not found", MODULE, "libsystemd"),
            ("Command 'pkg-config --exists mariadb' returned non-zero exit status 1.", MODULE, "mariadb"),
            (r#"meson.build:31:12: ERROR: Dependency "cairo" not found, tried pkgconfig"#, MODULE, "cairo"),
            (
                "meson.build:31:12: ERROR: Dependency lookup for cairo with method 'pkg-config' failed: Pkg-config for machine host machine not found",
                MODULE,
                "cairo",
            ),
            ("Configuration failed because libxml-2.0 was not found. Try installing:", MODULE, "libxml-2.0"),
            ("configure: error: gsl-config not found, is GSL installed?", PROGRAM, "gsl-config"),
            ("Cannot find xml2-config", PROGRAM, "xml2-config"),
            ("checking for a.h... no\nchecking for sql.h... no\nconfigure: error: no ODBC", HEADER, "sql.h"),
            ("checking for __gmpz_init in -lgmp... no\nconfigure: error: no GMP", LIBRARY, "libgmp.so"),
            ("checking for gperf... no\nconfigure: error: need it", PROGRAM, "gperf"),
            ("configure: error: no acceptable C compiler found in $PATH", PROGRAM, "gcc"),
            ("./configure: line 9: `PKG_CHECK_MODULES(A, a)'", PROGRAM, "pkg-config"),
            (r#"Can't exec "autopoint": No such file or directory at FileUtils.pm"#, PROGRAM, "autopoint"),
            ("meson.build:3:3: ERROR: C header 'a/b.h' not usable", HEADER, "a/b.h"),
            ("meson.build:3:3: ERROR: C shared or static library 'cap' not found", LIBRARY, "libcap.so"),
            (
                "CMake Error at a:1 (message):\n  Could NOT find BISON (missing: BISON_EXECUTABLE)",
                PROGRAM,
                "bison",
            ),
            (
                "CMake Error at a:1 (message):\n  Could NOT find LibArchive (missing:\n  A)",
                MODULE,
                "libarchive",
            ),
            (
                "CMake Error at a:3 (find_package):\n  By not\n\n  Could not find a package configuration file provided by\n  \"fmt\" with",
                MODULE,
                "fmt",
            ),
            (
                "CMake Error at a:3 (find_path):\n  Could not find A using the following files: a/b.h",
                HEADER,
                "a/b.h",
            ),
            (
                "CMake Error at a:3 (find_library):\n  Could not find A using the following names: z, y",
                LIBRARY,
                "libz.so",
            ),
            (
                "CMake Error at a:3 (find_program):\n  Could not find A using the following names: gperf",
                PROGRAM,
                "gperf",
            ),
            ("CMake Error at a:8 (message):\n  None of the required 'lua;luajit' found", MODULE, "lua"),
            ("CMake Error at a:1 (project):\n  No CMAKE_CXX_COMPILER could be found.", PROGRAM, "g++"),
            ("/usr/bin/ld: cannot find -lssl: No such file or directory", LIBRARY, "libssl.so"),
            ("ImportError: libGL.so.1: cannot open shared object file: No such file", LIBRARY, "libGL.so.1"),
        ] {
            assert_eq!(Vec::from_iter(missing_files(line).unwrap()), [kind(name)], "{line}");
        }
        for line in [
            "No such file or directory: 'README.md'",
            "CMake Error at a:1 (message):\n  No.\n-- Could NOT find Doxygen (missing: DOXYGEN_EXECUTABLE)",
            r#"Running `clang --version` gave "No such file or directory: 'clang'""#,
        ] {
            assert!(missing_files(line).unwrap().is_empty(), "{line}");
        }
    }
}
