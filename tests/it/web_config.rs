//! `--web.config.file`. The hashes are libxcrypt's, the certificates OpenSSL's, and the TLS client is curl.

use std::{collections::BTreeSet, fs, net::TcpStream, path::PathBuf, process::Command};

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::{
    client_file::write_private,
    clients::{connect, is_open, status_of_reply},
    status::assert_says,
    support::*,
};

pub const PASSWORD: &str = "s3cret:é";
pub const USERS: &str = "basic_auth_users:\n  zoë: $2b$04$acsb05CURSV2.LfBF5Rv1u.c3rIjAXE7M0pSmJsfu4.8SD2u1ojd.\n";
/// The same password, at 16 times the cost.
const COSTLY_USERS: &str = "basic_auth_users:\n  zoë: $2b$08$306rc2HLH88yCE1aU9VhF.Z3ksok/NHKj6yH1tKdifm249s9g9Umq\n";
/// Her password is "other".
const NEW_USERS: &str = "basic_auth_users:\n  zoë: $2y$04$JI3TXbNHmf2A/82F/0iRJup09859sHMNj/gdKkoLeZhntunzOkwwe\n";
const TLS: &str = "tls_server_config:\n  cert_file: server.crt\n  key_file: server.key\n";

#[test]
fn a_mistake_in_yaml_is_refused_with_its_line_and_cause() {
    for (text, cause) in [
        ("basic_auth_users:\n  - a\n", "line 2: expected indented lines"),
        ("\nbasic_auth_user: {}\n", "line 2: basic_auth_user: there is no such key; the nearest is basic_auth_users"),
        ("basic_auth_users:\n  a: hunter2\n  a: hunter2\n", "line 3: a is given twice"),
        ("basic_auth_users:\n\ta: hunter2\n", "line 2: it is indented with a tab"),
        ("basic_auth_users:\n  a: 'hunter2\n", "check the indentation"),
        ("http_server_config:\n  http2: hunter2\n", "line 2: expected true or false"),
    ] {
        let said =
            String::from_utf8(Site::new(text).exporter().arg("--check-config").output().unwrap().stderr).unwrap();
        assert!(said.contains(cause) && !said.contains("hunter2"), "{text}: {said}");
    }
}

#[test]
#[ignore = "needs openssl and curl"]
fn its_own_certificate_is_watched_and_renewed() {
    let site = Site::with_certificates(TLS);
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &["--web.config.file", site.path("web.yml").to_str().unwrap()]);
    let found = || {
        let reply = Command::new("curl").args(["-sk", &format!("https://{}/1/problems", daemon.address)]).output();
        // A request that meets the renewal may get no reply.
        let all: Vec<serde_json::Value> = serde_json::from_slice(&reply.unwrap().stdout).ok()?;
        Some(all.iter().find(|it| it["subject"] == "exporter").map(|it| it["kind"].as_str().unwrap().to_owned()))
    };
    for (days, expected) in [(20, Some("certificate_expiring")), (400, None), (1, Some("certificate_expiring"))] {
        site.issue("server", Some("ca"), &format!("IP:127.0.0.1 -days {days}"));
        eventually(&format!("{days} days"), || (found()?.as_deref() == expected).then_some(()));
    }
}

/// A directory with `web.yml` and the files that it names.
struct Site(tempfile::TempDir);

impl Site {
    fn new(config: impl AsRef<[u8]>) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        site.configure(config);
        site
    }

    fn with_certificates(config: &str) -> Self {
        let site = Self::new(config);
        site.issue("ca", None, "DNS:ca");
        site.issue("server", Some("ca"), "IP:127.0.0.1");
        site
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn configure(&self, config: impl AsRef<[u8]>) {
        fs::write(self.path("web.yml"), config).unwrap();
    }

    /// Writes `NAME.crt` and `NAME.key`. Without an issuer it is an authority.
    fn issue(&self, name: &str, issuer: Option<&str>, san: &str) {
        let signing = issuer.map(|ca| format!("-CA {ca}.crt -CAkey {ca}.key -addext basicConstraints=CA:FALSE"));
        let words = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN={name} -out {name}.crt \
             -keyout {name}.key -addext subjectAltName={san} {}",
            signing.unwrap_or_default()
        );
        stdout(Command::new("openssl").current_dir(&self.0).args(words.split_whitespace()));
    }

    fn exporter(&self) -> Command {
        let mut command = replaying("kvm-healthy-master");
        command.arg("--web.config.file").arg(self.path("web.yml"));
        command
    }

    fn start(&self) -> Daemon {
        Daemon::start(self.exporter(), &[])
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        let mut process = Process::start(self.exporter().args(["--web.listen-address", "127.0.0.1:0"]));
        let log = eventually("it says something", || Some(process.log()).filter(|log| log.ends_with('\n')));
        assert!(log.contains("web.yml") && log.contains(cause) && !log.contains("hunter2"), "{cause}: {log}");
        assert_eq!(process.await_end().code(), Some(1));
    }

    /// The HTTP status, which is `000` if there was no reply.
    fn curl(&self, daemon: &Daemon, options: &str) -> String {
        let mut curl = Command::new("curl");
        curl.current_dir(&self.0).args("-q -s --noproxy * -o /dev/null -w %{http_code} --cacert ca.crt".split(' '));
        curl.args(options.split_whitespace()).arg(format!("https://{}/metrics", daemon.address));
        String::from_utf8(curl.output().unwrap().stdout).unwrap()
    }
}

fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))
}

fn log_in(daemon: &Daemon, user: &str, password: &str) -> u16 {
    daemon.request("/metrics", &[("Authorization", &basic(user, password))]).status().as_u16()
}

fn await_log(daemon: &Daemon, text: &str, count: usize) {
    eventually(text, || (daemon.process.log().matches(text).count() >= count).then_some(()));
}

#[test]
fn only_the_right_password_passes() {
    let site = Site::new(format!("{USERS}http_server_config:\n  http2: false\n  headers: {{X-Frame-Options: deny}}"));
    let daemon = site.start();
    for path in ["/metrics", "/-/healthy", "/1/report/default/cpu-avg-load", "/nothing"] {
        let reply = daemon.request(path, &[]);
        assert_eq!(reply.status(), 401);
        assert!(reply.headers()["www-authenticate"].as_bytes().starts_with(b"Basic"));
        assert_eq!(reply.headers()["x-frame-options"], "deny");
    }
    let tries = [("zoë", "guess"), ("zoë", PASSWORD), ("zoë", PASSWORD), ("zoë", ""), ("eve", PASSWORD)];
    assert_eq!(tries.map(|(user, password)| log_in(&daemon, user, password)), [401, 200, 200, 401, 401]);
    assert_eq!(daemon.request("/metrics", &[("Authorization", "Basic !")]).status(), 401);
}

#[test]
fn the_file_may_come_from_any_editor() {
    let windows = format!("\u{feff}# Zoë's\n\n{USERS}\n").replace('\n', "\r\n");
    for bytes in [windows.as_bytes().to_vec(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        assert_eq!(log_in(&Site::new(bytes).start(), "zoë", PASSWORD), 200);
    }
    Site::new(b"# Zo\xeb's\n").assert_refused("save it as UTF-8");
}

#[test]
fn a_bad_file_stops_the_start_with_its_cause() {
    let tls = |line: &str| format!("tls_server_config:\n  cert: x\n  key: hunter2\n  {line}");
    for (config, cause) in [
        ("rate_limit: {burst: 1}", "rate_limit"),
        ("basic_auth_user: {a: hunter2}", "basic_auth_user: there is no such key"),
        ("basic_auth_users: {a: hunter2}", "a: the password is not a bcrypt hash"),
        ("basic_auth_users:\n  a:\n", "a: the password is not a bcrypt hash"),
        ("http_server_config: {http2: true}", "http2"),
        (&format!("{USERS}http_server_config: {{headers: {{Server: x}}}}"), "Server cannot be set"),
        ("tls_server_config: {min_version: TLS13}", "needs cert_file"),
        (TLS, "server.crt: No such file"),
        (&tls("cert_file: x"), "not both"),
        (&tls("crl_file: x"), "crl_file"),
        (&tls("cipher_suites: [TLS_RSA_WITH_AES_128_CBC_SHA]"), "TLS_RSA_WITH_AES_128_CBC_SHA is not supported"),
        (&tls(""), "not a PEM private key"),
    ] {
        Site::new(config).assert_refused(cause);
    }
}

#[test]
fn a_file_that_has_lost_its_protection_stops_the_start() {
    for config in ["", "\u{feff}\r\n", "# later\n", "---\n", "{}", "null", "http_server_config: {http2: false}"] {
        Site::new(config).assert_refused("neither TLS nor passwords");
    }
    for (config, cause) in [
        ("basic_auth_users:\n#  a: hunter2\n", "has no user"),
        (&format!("{TLS}basic_auth_users:\n"), "has no user"),
        (&format!("{TLS}basic_auth_users: {{}}\n"), "has no user"),
        (&format!("{USERS}tls_server_config:\n"), "tls_server_config is empty"),
        (&format!("{USERS}tls_server_config: {{}}\n"), "tls_server_config is empty"),
        (&format!("{TLS}  client_auth_type:\n"), "client_auth_type has no value"),
        (&format!("{TLS}  client_auth_type: ''\n"), "client_auth_type has no value"),
        ("basic_auth_users:\nprometheus: hunter2\n", "prometheus: there is no such key"),
        (&format!("{TLS}  basic_auth_users:\n    a: hunter2\n"), "basic_auth_users: there is no such key"),
    ] {
        Site::new(config).assert_refused(cause);
    }
}

#[test]
#[ignore = "needs curl and openssl"]
fn a_hangup_drops_no_protection_from_a_file_that_is_cut_short() {
    let parts = [
        TLS,
        "  client_ca_file: ca.crt\n  client_auth_type: RequireAndVerifyClientCert\n",
        "  client_allowed_sans: [prometheus.example]\n",
        USERS,
    ];
    for (kept, lost, client, refusal) in [
        (1, "RequireAndVerifyClientCert", "", "000"),
        (2, "client_allowed_sans", "--cert other.crt --key other.key", "000"),
        (3, "basic_auth_users", "--cert scraper.crt --key scraper.key", "401"),
    ] {
        let site = Site::with_certificates(&parts[..=kept].concat());
        site.issue("scraper", Some("ca"), "DNS:prometheus.example");
        site.issue("other", Some("ca"), "DNS:other.example");
        let daemon = site.start();
        site.configure(parts[..kept].concat());
        daemon.process.hang_up();
        await_log(&daemon, &format!("it lacks {lost}"), 1);
        assert_eq!(site.curl(&daemon, client), refusal, "{lost}");
        assert_eq!(site.curl(&site.start(), client), "200", "a restart drops {lost}");
    }

    let site = Site::with_certificates(USERS);
    let daemon = site.start();
    site.configure(format!("{USERS}{TLS}"));
    daemon.process.hang_up();
    await_log(&daemon, "web configuration loaded", 2);
    site.configure(USERS);
    daemon.process.hang_up();
    await_log(&daemon, "it lacks tls_server_config", 1);
    assert_eq!(site.curl(&daemon, ""), "401");
}

#[test]
fn a_hangup_reloads_and_a_bad_file_changes_nothing() {
    let site = Site::new(USERS);
    let daemon = site.start();
    for (count, config) in [(1, "basic_auth_users: ["), (2, "")] {
        site.configure(config);
        daemon.process.hang_up();
        await_log(&daemon, "keeping the old web configuration", count);
        assert_eq!((daemon.text("/metrics").0, log_in(&daemon, "zoë", PASSWORD)), (401, 200));
    }

    let mut kept = connect(&daemon, &format!("GET /1 HTTP/1.1\r\nAuthorization: {}\r\n\r\n", basic("zoë", PASSWORD)));
    assert_eq!(status_of_reply(&mut kept), "200");
    site.configure(NEW_USERS);
    daemon.process.hang_up();
    eventually("the old connection is closed", || (!is_open(&kept)).then_some(()));
    assert_eq!((log_in(&daemon, "zoë", PASSWORD), log_in(&daemon, "zoë", "other")), (401, 200));
}

#[test]
fn a_hangup_without_a_file_is_harmless() {
    let mut daemon = Daemon::start(replaying("kvm-healthy-master"), &[]);
    daemon.process.hang_up();
    assert_eq!(daemon.text("/metrics").0, 200);
    assert!(daemon.process.stop().success());
}

#[test]
fn guessing_starves_neither_a_known_scraper_nor_a_new_one_elsewhere() {
    let site = Site::new(COSTLY_USERS);
    let daemon = site.start();
    let request = |password: &str| format!("GET /1 HTTP/1.1\r\nAuthorization: {}\r\n\r\n", basic("zoë", password));
    let guesses: Vec<TcpStream> = (0..200).map(|number| connect(&daemon, &request(&number.to_string()))).collect();

    let socket = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    let address = |text: &str| text.parse::<std::net::SocketAddr>().unwrap().into();
    socket.bind(&address("127.0.0.2:0")).unwrap();
    socket.connect(&address(&daemon.address)).unwrap();
    socket.send(request(PASSWORD).as_bytes()).unwrap();
    assert_eq!(status_of_reply(&mut socket.into()), "200");
    assert_eq!(log_in(&daemon, "zoë", PASSWORD), 200);

    let statuses: BTreeSet<String> = guesses.into_iter().map(|mut guess| status_of_reply(&mut guess)).collect();
    assert_eq!(Vec::from_iter(statuses), ["401", "429"], "the queue was longer than anyone may wait");
}

#[test]
fn htools_gets_its_reports_and_nothing_else_without_a_password() {
    let site = Site::new(USERS);
    let mut daemon = Daemon::start(site.exporter(), &["--web.htools-address", "127.0.0.1:0"]);
    assert_eq!(daemon.text("/1/report/default/cpu-avg-load").0, 401);
    daemon.address = daemon.process.await_word_after("listening for htools address=");
    assert_eq!(daemon.json("/1/report/default/cpu-avg-load")["data"]["cpu_number"], 1);
    for path in ["/metrics", "/1/report/all", "/1/report/default/cpu-avg-load?refresh=1"] {
        assert_eq!(daemon.text(path).0, 403, "{path}");
    }
}

#[test]
#[ignore = "needs curl and openssl"]
fn tls_obeys_its_versions_ciphers_and_curves() {
    let narrow = "max_version: TLS12\n  cipher_suites: [TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384]";
    for (setting, accepted, refused) in [
        ("min_version: TLS13", "--tlsv1.3", "--tls-max 1.2"),
        ("max_version: TLS12", "--tls-max 1.2", "--tlsv1.3"),
        (narrow, "--ciphers ECDHE-ECDSA-AES256-GCM-SHA384", "--ciphers ECDHE-ECDSA-AES128-GCM-SHA256"),
        ("curve_preferences: [CurveP384]", "--curves P-384", "--curves X25519"),
    ] {
        let site = Site::with_certificates(&format!("{TLS}  {setting}"));
        let daemon = site.start();
        assert_eq!([accepted, refused].map(|options| site.curl(&daemon, options)), ["200", "000"], "{setting}");
        assert_eq!(daemon.text("/metrics"), (400, "This port speaks HTTPS.\n".to_owned()));
    }
}

#[test]
#[ignore = "needs curl and openssl"]
fn client_certificates_are_verified() {
    let site = Site::with_certificates("");
    site.issue("scraper", Some("ca"), "DNS:prometheus.example");
    site.issue("neighbour", Some("ca"), "DNS:web.example,IP:::1");
    site.issue("other-ca", None, "DNS:ca");
    site.issue("stranger", Some("other-ca"), "DNS:prometheus.example");
    for (kind, expected) in [
        ("VerifyClientCertIfGiven", "200 200 000 200"),
        ("RequireAndVerifyClientCert", "200 200 000 000"),
        ("RequireAndVerifyClientCert\n  client_allowed_sans: [prometheus.example]", "200 000 000 000"),
        ("RequireAndVerifyClientCert\n  client_allowed_sans: ['::1']", "000 200 000 000"),
    ] {
        site.configure(format!("{TLS}  client_ca_file: ca.crt\n  client_auth_type: {kind}"));
        let daemon = site.start();
        let as_client = |name| site.curl(&daemon, &format!("--cert {name}.crt --key {name}.key"));
        let statuses = ["scraper", "neighbour", "stranger"].map(as_client).join(" ");
        assert_eq!(format!("{statuses} {}", site.curl(&daemon, "")), expected, "{kind}");
    }
    for (setting, cause) in [
        ("client_ca_file: ca.crt", "needs client_auth_type"),
        ("client_auth_type: RequireAnyClientCert", "RequireAnyClientCert is not supported"),
        ("client_auth_type: RequireAndVerifyClientCert", "needs client_ca_file"),
        ("client_allowed_sans:", "client_allowed_sans needs"),
        ("client_allowed_sans: [a]", "client_allowed_sans needs"),
        ("min_version: TLS10", "TLS10 is not supported"),
    ] {
        site.configure(format!("{TLS}  {setting}"));
        site.assert_refused(cause);
    }
}

#[test]
#[ignore = "needs curl and openssl"]
fn a_renewed_certificate_is_picked_up_once_its_key_is_there() {
    let site = Site::with_certificates(TLS);
    let daemon = site.start();
    site.issue("next-ca", None, "DNS:ca");
    site.issue("next", Some("next-ca"), "IP:127.0.0.1");
    let from_windows = format!("\u{feff}{}", fs::read_to_string(site.path("next.crt")).unwrap().replace('\n', "\r\n"));
    fs::write(site.path("server.crt"), from_windows).unwrap();
    await_log(&daemon, "the key does not belong to the certificate", 1);
    assert_eq!(site.curl(&daemon, ""), "200");
    fs::rename(site.path("next.key"), site.path("server.key")).unwrap();
    await_log(&daemon, "web configuration loaded", 2);
    assert_eq!(["", "--cacert next-ca.crt"].map(|options| site.curl(&daemon, options)), ["000", "200"]);
}

#[test]
#[ignore = "needs prometheus and openssl"]
fn prometheus_scrapes_with_a_certificate_and_a_password() {
    let site = Site::with_certificates(&format!(
        "{USERS}{TLS}  client_ca_file: ca.crt\n  client_auth_type: RequireAndVerifyClientCert"
    ));
    site.issue("scraper", Some("ca"), "DNS:prometheus.example");
    stdout(Command::new("promtool").args(["check", "web-config"]).arg(site.path("web.yml")));
    let daemon = site.start();
    let job = serde_json::json!({
        "job_name": "ganeti", "scrape_interval": "1s", "scheme": "https", "static_configs": [{"targets": [daemon.address]}],
        "basic_auth": {"username": "zoë", "password": PASSWORD},
        "tls_config":
            {"ca_file": site.path("ca.crt"), "cert_file": site.path("scraper.crt"), "key_file": site.path("scraper.key")},
    });
    let prometheus = Prometheus::start(&format!("scrape_configs: [{job}]"));
    assert_eq!(prometheus.await_value("ganeti_exporter_replaying"), 1.0);
}

impl Site {
    fn status(&self, daemon: &Daemon, options: &str) -> Command {
        let mut command = exporter();
        command.current_dir(&self.0).env_remove("GANETI_EXPORTER_PASSWORD");
        command.args(["status", "--timeout", "60", "--url", &format!("https://{}", daemon.address)]);
        command.args(options.split_whitespace());
        command
    }
}

#[test]
#[ignore = "needs openssl"]
fn status_logs_in_with_a_certificate_and_a_password() {
    let site = Site::with_certificates(&format!(
        "{TLS}  client_auth_type: RequireAndVerifyClientCert\n  client_ca_file: ca.crt\n{USERS}"
    ));
    site.issue("client", Some("ca"), "DNS:icinga");
    fs::write(site.path("password"), format!("\u{feff} {PASSWORD} \r\n\r\n")).unwrap();
    let daemon = site.start();
    let status = |more: &str| site.status(&daemon, &format!("--cert-file client.crt --key-file client.key {more}"));
    assert_says(&mut status("--ca-file ca.crt --user zoë --password-file password"), 0, "all is well");
    assert_says(status("--ca-file ca.crt --user zoë").env("GANETI_EXPORTER_PASSWORD", PASSWORD), 0, "all is well");
    assert_says(status("--ca-file ca.crt --user zoë").env("GANETI_EXPORTER_PASSWORD", "guess"), 3, "(401)");
    assert_says(&mut status(""), 3, "invalid peer certificate");
    assert_says(&mut status("--ca-file client.crt"), 3, "invalid peer certificate");
}

#[test]
#[ignore = "needs openssl"]
fn status_trusts_a_self_signed_certificate_only_if_given_it_and_for_its_name() {
    let site = Site::new(TLS);
    site.issue("server", None, "DNS:node1.lab.example");
    site.issue("other", None, "DNS:node1.lab.example");
    let daemon = site.start();
    assert_says(&mut site.status(&daemon, "--ca-file server.crt --server-name node1.lab.example"), 0, "all is well");
    assert_says(&mut site.status(&daemon, "--ca-file server.crt"), 3, "not valid for name");
    assert_says(&mut site.status(&daemon, "--ca-file other.crt --server-name node1.lab.example"), 3, "invalid peer");
}

#[test]
#[ignore = "needs openssl"]
fn with_a_settings_file_the_bare_command_logs_in() {
    let site = Site::with_certificates(&format!(
        "{TLS}  client_auth_type: RequireAndVerifyClientCert\n  client_ca_file: ca.crt\n{USERS}"
    ));
    site.issue("client", Some("ca"), "DNS:icinga");
    let daemon = site.start();
    let status = |url: &str, more: &str| {
        let text = format!("url: {url}\nca_file: ca.crt\nuser: zoë\npassword: {PASSWORD}\ntimeout: 60\n{more}");
        write_private(&site.path("client.yml"), text);
        let mut command = exporter();
        command.env("GANETI_EXPORTER_CLIENT_CONFIG", site.path("client.yml")).arg("status");
        command
    };
    let (url, certificate) = (format!("https://{}", daemon.address), "cert_file: client.crt\nkey_file: client.key");
    assert_says(&mut status(&url, certificate), 0, "all is well");
    // A bare host gets the file's TLS and port, and the password because the file's authority has signed for it.
    assert_says(status(&url.replace("127.0.0.1", "127.0.0.2"), certificate).args(["--url", "127.0.0.1"]), 0, "is well");
    assert_says(status(&url, certificate).args(["--url", &url.replace("https", "http")]), 3, "it needs TLS");
    assert_says(status(&url, certificate).arg("--ca-file").arg(site.path("client.crt")), 3, "TLS fails");
    assert_says(&mut status(&url, ""), 3, "TLS fails");
}
