//! pip's own settings and a package's `sha256` mean the same to a plain install, a lock and a locked install.

use underlay_tests::{DECLARE_PYTHON, Root};

const PACKAGES: &str = "pip: [{name: a, requires: [b]}, {name: b, sdist: true, dynamic: true, build_requires: [tool]}, {name: tool}]";
const INSTALL: &str = "underlay install --package-file packages.yml --build-step s0";

/// Each way of installing starts with an empty cache, and runs after `variables`.
#[track_caller]
fn works_every_way(root: &Root, variables: &str) {
    let lock = "underlay lock --package-file packages.yml";
    let fetch = "underlay fetch --package-file packages.yml";
    for command in
        [INSTALL, lock, &format!("{INSTALL} --locked"), &format!("{fetch}; {INSTALL} --locked --offline")]
    {
        let run = root.sh(&format!("{variables}\nrm -rf ~/.cache /build_info; {command}"));
        if command != lock {
            root.sh("python3 -c 'import a, b'; pip uninstall -qy a b");
        }
        // pip's own output is its own business.
        if command != INSTALL {
            run.omits("secret");
        }
    }
    assert!(!root.read("packages.lock").contains("secret"));
}

fn root_with(keys: &str, settings: &str) -> Root {
    let root = Root::isolated();
    root.publish(PACKAGES).phases(&[DECLARE_PYTHON, &format!("pip: {{{keys} packages: [{{name: a}}]}}")]);
    root.write("/etc/pip.conf", format!("[global]\nbreak-system-packages = true\n{settings}\n"));
    root
}

#[test]
fn a_variable_in_an_index_is_filled_in() {
    for (keys, value) in [
        ("index_url: 'https://user:${WORD}@repo.test/private/pip/simple',", "secret"),
        ("extra_index_urls: ['https://user:${WORD}@repo.test/private/pip/simple'],", "secret"),
        ("index_url: 'https://repo.test/${WORD}/pip/simple',", "redirect"),
    ] {
        let root = root_with(keys, "index-url = https://repo.test/empty");
        works_every_way(&root, &format!("export WORD={value}"));
    }
}

#[test]
fn a_token_on_a_link_is_taken_from_its_page() {
    for index in ["simple", "html"] {
        let root = root_with("", &format!("index-url = https://repo.test/pip/{index}"));
        root.sh(r##"sed -i -E 's,\.\./\.\./(files/[^"#]*),/token/pip/\1?v=1\&token=secret,; s/"core-metadata": true/"x": 0/' /srv/pip/*/*/index.*"##);
        works_every_way(&root, "");
    }
}

#[test]
fn an_extra_index_that_refuses_is_passed_over_and_an_only_one_is_not() {
    let root = root_with(
        "",
        "index-url = https://repo.test/pip/simple\nextra-index-url = https://repo.test/private/none",
    );
    works_every_way(&root, "");
    let run = root.attempt(
        "rm -r /build_info; PIP_INDEX_URL=https://repo.test/empty underlay lock --package-file packages.yml",
    );
    run.fails().says("401");
}

#[test]
fn the_proxy_reaches_an_index_that_has_no_address_here() {
    let settings =
        "index-url = http://nowhere.test/pip/simple\ntrusted-host = nowhere.test\nproxy = http://repo.test";
    works_every_way(&root_with("", settings), "");
}

#[test]
fn netrc_has_the_login() {
    let root = root_with("", "index-url = https://repo.test/private/pip/simple");
    root.write(
        "/root/.netrc",
        "machine other.test login x password y\nmachine repo.test\n login user\n password secret\n",
    );
    works_every_way(&root, "");
}

/// Serves the index on a port of its own, with a certificate that `openssl req` makes by default.
fn serve_with_own_certificate(root: &Root, options: &str) {
    root.write(
        "serve.py",
        "import functools, http.server as h, ssl, sys
server = h.ThreadingHTTPServer(('127.0.0.1', 8443), functools.partial(h.SimpleHTTPRequestHandler, directory='/srv'))
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain('/work/own.crt', '/work/own.key')
if sys.argv[1:]:
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations('/work/client.pem')
server.socket = context.wrap_socket(server.socket, server_side=True)
open('/work/ready', 'w')
server.serve_forever()",
    );
    root.sh(&format!(
        "make() {{ openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=$1 -keyout $1.key -out $1.crt -addext subjectAltName=DNS:repo.test; }}
         make own; make client; cat client.key client.crt >client.pem; echo 127.0.0.1 other.test >>/etc/hosts
         setsid python3 serve.py {options} >/dev/null 2>&1 &
         for _ in $(seq 200); do [ -e ready ] && break; sleep 0.05; done"
    ));
}

#[test]
fn cert_and_trusted_host_admit_one_server_and_no_other() {
    let root = root_with("", "index-url = https://repo.test:8443/pip/html");
    serve_with_own_certificate(&root, "");
    let lock =
        |variables: &str| root.attempt(&format!("{variables} underlay lock --package-file packages.yml"));
    for variables in [
        "",
        "PIP_TRUSTED_HOST=other.test",
        "PIP_TRUSTED_HOST=repo.test:443",
        "PIP_CERT=/work/client.crt",
        "PIP_CERT=/work/own.crt PIP_INDEX_URL=https://other.test:8443/pip/html",
    ] {
        lock(variables).fails().says("certificate");
    }
    for variables in
        ["PIP_CERT=/work/own.crt", "PIP_TRUSTED_HOST=repo.test", "PIP_TRUSTED_HOST=repo.test:8443"]
    {
        works_every_way(&root, &format!("unset REQUESTS_CA_BUNDLE; export {variables}"));
    }
}

#[test]
fn a_client_certificate_is_shown() {
    let root = root_with("", "index-url = https://repo.test:8443/pip/html\nclient-cert = /work/client.pem");
    serve_with_own_certificate(&root, "for-clients-only");
    works_every_way(&root, "unset REQUESTS_CA_BUNDLE; export PIP_CERT=/work/own.crt");
}

#[test]
fn a_virtual_environments_own_file_names_its_index() {
    let root = root_with("", "index-url = https://repo.test/empty");
    root.sh("python3 -m venv /venv");
    root.write("/venv/pip.conf", "[global]\nindex-url = https://user:secret@repo.test/private/pip/simple\n");
    root.phases(&["tools: {python_binary_path: /venv/bin/python}", "pip: {packages: [{name: a}]}"]);
    assert_eq!(root.lock(""), ["pip a 1", "pip b 1"]);
    root.sh("rm -r ~/.cache; underlay fetch --package-file packages.yml; rm -r ~/.cache");
    root.install("s0 --locked").succeeds();
    root.sh("/venv/bin/python -c 'import a, b'");
}

#[test]
fn a_hash_picks_its_file_and_refuses_any_other() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, requires: [b]}, {name: a, sdist: true, requires: [b]}, {name: b}]");
    root.sh("mkdir /links; cp /srv/pip/files/*.whl /links");
    let hash_of = |file: &str| root.sh(&format!("sha256sum /srv/pip/files/{file}")).stdout[..64].to_owned();
    for (keys, file, variables) in [
        ("version: 1", "a-1.tar.gz", ""),
        ("url: 'https://repo.test/pip/files/a-1-py3-none-any.whl'", "a-1-py3-none-any.whl", ""),
        ("version: '>0'", "a-1-py3-none-any.whl", "export PIP_NO_INDEX=1 PIP_FIND_LINKS=/links"),
    ] {
        let list = |hash: &str| {
            root.phases(&[
                DECLARE_PYTHON,
                &format!("pip: {{packages: [{{name: a, {keys}, sha256: '{hash}'}}]}}"),
            ])
        };
        let wrong = "f".repeat(64);
        list(&wrong);
        for command in [INSTALL, "underlay lock --package-file packages.yml"] {
            root.attempt(&format!("{variables}\nrm -rf /build_info; {command}")).fails().says(&wrong);
        }
        works_every_way(list(&hash_of(file)), variables);
        assert!(root.read("packages.lock").contains(file));
    }
}
