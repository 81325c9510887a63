//! A throw-away Debian: an overlay in memory, with its own mounts and processes.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Once;

use crate::{Run, build_directory, workspace};

/// Runs as process 1 of the new namespaces. They vanish when its standard input closes.
const HOLD: &str = r#"
    mount -t tmpfs -o size=75% none "$RIG/mount"
    cd "$RIG/mount"
    mkdir upper work root
    mount -t overlay -o "lowerdir=$RIG/$BASE,upperdir=upper,workdir=work" none root
    cd root
    mkdir -p work fixtures checkout built bare bare13 tools
    mount -t proc none proc
    mount --rbind /dev dev
    mount --bind -o ro "$CHECKOUT" checkout
    mount --bind -o ro "$CHECKOUT/tests/fixtures" fixtures
    mount --bind -o ro "$BUILT" built
    mount --bind -o ro "$RIG/bare" bare
    mount --bind -o ro "$RIG/bare13" bare13
    mount --bind -o ro "$RIG/tools" tools
    touch usr/local/bin/underlay
    mount --bind -o ro "$BUILT/underlay" usr/local/bin/underlay
    cat /etc/resolv.conf >etc/resolv.conf
    cat /etc/hosts >etc/hosts
    if [ -n "$ISOLATED" ]; then chroot . ip link set lo up; echo '127.0.0.1 localhost' >etc/hosts; fi
    exec chroot . sh -c 'cd /work; echo ready; read -r _'
"#;

const PASSED_ON: [&str; 5] =
    ["http_proxy", "https_proxy", "no_proxy", "PIP_INDEX_URL", "NPM_CONFIG_REGISTRY"];

/// Commands start in `/work`. The checkout is at `/checkout`, cargo's output at `/built`,
/// `tests/fixtures` at `/fixtures`, and pristine systems at `/bare`, `/bare13` and `/tools`.
pub struct Root {
    holder: Child,
    init: u32,
    is_isolated: bool,
    server: Once,
}

impl Root {
    /// Debian 12 with every tool that the tests use, and no network but its own loopback.
    pub fn isolated() -> Self {
        Self::start("tools", true)
    }

    /// The same system, on this machine's network.
    pub fn online() -> Self {
        Self::start("tools", false)
    }

    /// A minimal system with no Python, on this machine's network.
    pub fn bare() -> Self {
        Self::start("bare", false)
    }

    /// Debian 13, with no network, and only the engines and what it takes to publish apt packages.
    pub fn isolated_13() -> Self {
        Self::start("tools13", true)
    }

    /// The same system, on this machine's network.
    pub fn online_13() -> Self {
        Self::start("tools13", false)
    }

    /// A minimal Debian 13, on this machine's network.
    pub fn bare_13() -> Self {
        Self::start("bare13", false)
    }

    fn start(base: &str, is_isolated: bool) -> Self {
        let rig = build_directory().with_file_name("rig");
        assert!(rig.join("stamp").exists(), "the test roots are missing: `tests/run` builds them");
        std::fs::create_dir_all(rig.join("mount")).expect("the rig is writable");
        let mut holder = Command::new("unshare")
            .args(["--mount", "--pid", "--fork", "--kill-child"])
            .args(is_isolated.then_some("--net"))
            .args(["sh", "-ec", HOLD])
            .envs([("RIG", &*rig), ("CHECKOUT", workspace()), ("BUILT", &build_directory())])
            .envs([("BASE", base), ("ISOLATED", if is_isolated { "yes" } else { "" })])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("unshare starts");
        let greeting = BufReader::new(holder.stdout.take().expect("it is piped")).lines().next();
        assert!(greeting.is_some(), "cannot mount a test root: that needs root, and a built binary");
        let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", holder.id()));
        let init = children.ok().and_then(|text| text.trim().parse().ok()).expect("unshare has one child");
        Self { holder, init, is_isolated, server: Once::new() }
    }

    /// A bash script that stops at its first failure.
    pub fn command(&self, script: &str) -> Command {
        let mut command = Command::new("/usr/bin/nsenter");
        command
            .args(["--target", &self.init.to_string(), "--mount", "--pid", "--net", "--root", "--wd"])
            .args(["/bin/bash", "-eo", "pipefail", "-c", script])
            .env_clear()
            .env("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
            .envs([("HOME", "/root"), ("LANG", "C.UTF-8"), ("PIP_DISABLE_PIP_VERSION_CHECK", "1")])
            .env("BUILDAH_ISOLATION", "chroot")
            .stdin(Stdio::null());
        for name in ["SSL_CERT_FILE", "PIP_CERT", "REQUESTS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"] {
            command.env(name, "/etc/rig-ca.crt");
        }
        if !self.is_isolated {
            command.envs(std::env::vars().filter(|(name, _)| PASSED_ON.contains(&name.as_str())));
            // The real archive's snapshot service is no package registry.
            command.env("UNDERLAY_NO_SNAPSHOTS", "1");
            command.env("MAMBA_SSL_VERIFY", "/etc/rig-ca.crt");
        }
        command
    }

    /// Runs a script that may fail.
    pub fn attempt(&self, script: &str) -> Run {
        Run::new(script, &self.command(script).output().expect("nsenter starts"))
    }

    /// Runs a script that must succeed.
    #[track_caller]
    pub fn sh(&self, script: &str) -> Run {
        self.attempt(script).succeeds()
    }

    /// Where this machine sees one of the root's paths.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        let absolute = Path::new("/work").join(path);
        format!("/proc/{}/root{}", self.init, absolute.display()).into()
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(path);
        std::fs::create_dir_all(path.with_file_name("")).expect("the root is writable");
        std::fs::write(path, contents).expect("the root is writable");
        self
    }

    /// Writes a shell script that can be run.
    pub fn script(&self, path: &str, body: &str) -> &Self {
        self.write(path, format!("#!/bin/sh\n{body}\n")).sh(&format!("chmod +x {path}"));
        self
    }

    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        std::fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    pub fn has(&self, path: &str) -> bool {
        self.path(path).symlink_metadata().is_ok()
    }

    /// Every path that was written to since the root started, with its size and time.
    pub fn changes(&self) -> String {
        let upper = build_directory().with_file_name("rig/mount/upper");
        let mut find = Command::new("nsenter");
        find.args(["--target", &self.holder.id().to_string(), "--mount", "find"]).arg(upper);
        let listing = find.args(["-printf", "%P", "-type", "f", "-printf", " %s %T@", ",", "-printf", "\n"]);
        Run::new("find", &listing.output().expect("nsenter starts")).succeeds().stdout
    }

    /// Serves `/srv` as `repo.test`. `tests/fixtures/serve.py` lists the faults that it can show.
    pub fn serve(&self) -> &Self {
        assert!(self.is_isolated, "the server needs a loopback of its own");
        self.server.call_once(|| drop(self.sh("python3 /fixtures/serve.py")));
        self
    }

    /// Builds and serves package repositories, which `tests/fixtures/publish` describes.
    #[track_caller]
    pub fn publish(&self, packages: &str) -> &Self {
        self.serve().write("/srv/packages.json", crate::parse_yaml(packages).to_string());
        self.sh("python3 -B /fixtures/publish /srv/packages.json");
        self
    }

    /// Runs a script that must succeed, with the functions of `tests/fixtures/apt.sh`.
    #[track_caller]
    pub fn with_apt_tools(&self, script: &str) -> Run {
        self.sh(&format!(". /fixtures/apt.sh\n{script}"))
    }

    /// The same with those of `tests/fixtures/images.sh`.
    #[track_caller]
    pub fn with_image_tools(&self, script: &str) -> Run {
        self.sh(&format!(". /fixtures/images.sh\n{script}"))
    }

    /// The paths that the server was asked for since the last call.
    pub fn take_requests(&self) -> Vec<String> {
        let requests = self.read("/var/log/requests").lines().map(Into::into).collect();
        self.write("/var/log/requests", "");
        requests
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        // Waiting closes its standard input first.
        self.holder.wait().expect("unshare is our child");
    }
}
