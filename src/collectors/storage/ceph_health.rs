//! Whether Ceph can serve a pool's I/O, by its own health checks.

use serde::Deserialize;

use crate::{
    collectors::prelude::*,
    host::{Command, ErrorKind, clean},
};

/// With this status `ceph` says that it does not know a command or an option.
const EINVAL: i32 = 22;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Health {
    checks: Checks,
}

/// Those that mean blocked I/O. A check that the site has muted is still listed.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
struct Checks {
    pg_availability: Option<Check>,
    object_unfound: Option<Check>,
    osdmap_flags: Option<Check>,
}

#[derive(Serialize, Deserialize)]
struct Check {
    summary: Summary,
}

#[derive(Serialize, Deserialize)]
struct Summary {
    message: String,
}

#[derive(Serialize, Deserialize)]
struct Groups {
    pg_stats: Vec<Group>,
}

#[derive(Serialize, Deserialize)]
struct Group {
    state: String,
}

impl Group {
    fn blocks(&self) -> bool {
        let has = |wanted: &[&str]| self.state.split('+').any(|state| wanted.contains(&state));
        !has(&["active"]) || has(&["stale", "recovery_unfound", "backfill_unfound"])
    }
}

/// `ceph` with these words, printing JSON. Only the fields of `T` are recorded.
pub fn command<T: Serialize + serde::de::DeserializeOwned>(
    recorded_as: &str,
    words: &[&str],
    user: Option<&str>,
) -> Command {
    // The last two stop a site's `ceph.conf` from giving this client a log file and a socket.
    let arguments = [words, &["--format", "json", "--log_file=", "--admin_socket="]].concat();
    let narrow = |json: &[u8]| clean::json::<T>(json).and_then(|it| serde_json::to_vec(&it)).unwrap_or_default();
    let mut command = Command { narrow, ..Command::new(recorded_as, "ceph", &arguments) };
    command.args.extend(user.map(|user| format!("--id={user}")));
    command
}

/// Why some or all of the pool's I/O waits.
pub fn blockage(cx: &Context, pool: &str, user: Option<&str>) -> Result<Option<&'static str>> {
    let health = command::<Health>("ceph-health.json", &["health"], user);
    let output = match cx.host.run(&health) {
        Ok(output) if output.exit_code == EINVAL => return Ok(None),
        Err(error) if matches!(error.kind, ErrorKind::Absent | ErrorKind::Missing) => return Ok(None),
        output => health.check("ceph health", output?)?,
    };
    let Health { checks } = clean::json(&output.stdout).map_err(|e| Error::json("the output of ceph health", &e))?;
    if checks
        .osdmap_flags
        .is_some_and(|check| ["pauserd", "pausewr"].iter().any(|flag| check.summary.message.contains(flag)))
    {
        return Ok(Some("Ceph is paused"));
    }
    if checks.pg_availability.is_none() && checks.object_unfound.is_none() {
        return Ok(None);
    }
    // The checks are of all pools. A user who may not list this one's groups must assume that it is among them.
    let groups = cx.host.run(&command::<Groups>("ceph-pgs.json", &["pg", "ls-by-pool", pool], user)).ok();
    Ok(match groups.and_then(|output| clean::json::<Groups>(&output.stdout).ok()) {
        Some(groups) => {
            groups.pg_stats.iter().any(Group::blocks).then_some("some of its placement groups serve no I/O")
        }
        None => Some("some of Ceph's placement groups serve no I/O"),
    })
}
