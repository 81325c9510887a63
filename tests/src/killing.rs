//! Kills a command, with all that it has started, at an exact point.

use crate::Root;

impl Root {
    /// The point is just before the first of the system `calls` on `path`, in whichever process.
    /// They are listed as strace wants them. It fails if the command never gets there.
    #[track_caller]
    pub fn kill_at(&self, command: &str, calls: &str, path: &str) {
        self.write("/tmp/calls", "").sh(&format!(
            r#"strace -f --seccomp-bpf -o /tmp/calls -e signal=none -e quiet=all -P {path} -e 'trace={calls}' \
                   -e 'inject={calls}:delay_enter=600s' {command} &
               until [ -s /tmp/calls ]; do kill -0 $!; sleep 0.1; done
               traced=$(grep -ls "^TracerPid:.$!$" /proc/[0-9]*/status | cut -d/ -f3 || true)
               kill -KILL $traced $!
               wait $! || true"#
        ));
    }
}
