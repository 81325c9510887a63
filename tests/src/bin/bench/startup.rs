//! The commands that need no network, beside another build of underlay.

use underlay_tests::Root;

use crate::{median, milliseconds};

const ROUNDS: usize = 15;

pub fn run() {
    let Some(peer) = std::env::var_os("UNDERLAY_PEER") else {
        println!("Not run: UNDERLAY_PEER does not name another underlay binary.");
        return;
    };
    let root = Root::workload();
    root.write("peer", std::fs::read(peer).expect("UNDERLAY_PEER names a file"));
    root.sh("chmod +x peer; cp /usr/local/bin/underlay ours; cp /tools/usr/bin/hyperfine /usr/bin");
    root.sh("./peer lock --package-file packages.yml");

    println!("| Command | ms | The peer's ms | Share of the peer's time |\n|---|---|---|---|");
    for command in ["check", "lock --check"] {
        let time = |program| {
            milliseconds(&root, 20, "true", &format!("./{program} {command} --package-file packages.yml"))
        };
        let (mut ours, mut theirs, mut shares) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            let (our_time, their_time) = (time("ours"), time("peer"));
            ours.push(our_time);
            theirs.push(their_time);
            shares.push(our_time / their_time);
        }
        println!("| `{command}` | {:.1} | {:.1} | {:.2} |", median(ours), median(theirs), median(shares));
    }
}
