use std::fs;
use std::net::SocketAddr;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rstest::rstest;
use russh::keys::ssh_key::LineEnding;
use russh::keys::{Algorithm, PrivateKey};
use tempfile::TempDir;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use wasil_transport::ssh::*;

use crate::{Echo, check_pipelining, text};

/// Hashes of "open sesame".
const SHA512: &str = "$6$wasil$Q0WGw2wJ3DtPHDuO27SJLTlPm76.5D/GTM4YLM0SKPbVxpFyQrnueM5cTS4MWWfzB6pZbsCIDkIEtdG0tMRGW/";
const SHA256: &str = "$5$wasil$Nsmun/o748T8U2qBjY5492Gg9JGaR5iaPsG0Lql4Qr2";
const YESCRYPT: &str = "$y$j75$wasilwasil..$veHcSpR9YoT4lkrGa0TTDMl30yqDduMHascKC1YyMw4";

/// Trusts any new host, and always gives the same secret.
struct Person(Option<&'static str>);

impl Prompt for Person {
    fn trust_host(&self, _: &str, _: &str) -> bool {
        true
    }

    fn secret(&self, _: &str) -> Option<String> {
        self.0.map(str::to_owned)
    }
}

fn new_key() -> PrivateKey {
    PrivateKey::random(&mut rand::rng(), Algorithm::Ed25519).unwrap()
}

struct Bed {
    folder: TempDir,
    files: UserFiles,
    users: Users,
    target: Target,
    public_key: String,
}

impl Bed {
    async fn start(limits: LoginLimits) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [private, authorized, passwords] =
            ["id", "authorized", "passwords"].map(|name| folder.path().join(name));
        let key = new_key();
        let public_key = key.public_key().to_openssh().unwrap();
        key.write_openssh_file(&private, LineEnding::LF).unwrap();
        fs::write(&authorized, &public_key).unwrap();
        fs::write(
            &passwords,
            format!("a:{SHA512}:19000:0\r\nb:{SHA256}\n# note\nc:{YESCRYPT}\nd:!{SHA512}\n"),
        )
        .unwrap();

        let files = UserFiles {
            authorized_keys: vec![("admin".into(), authorized)],
            passwords: Some(passwords),
        };
        let users = Users::load(&files).unwrap();
        let limits = LoginLimits { failure_delay: Duration::ZERO, ..limits };
        let address = SocketAddr::from(([127, 0, 0, 1], 0));
        let listener =
            Listener::bind(address.into(), new_key().into(), users.clone(), limits).unwrap();
        let target = Target {
            private_key: Some(private),
            agent: None,
            known_hosts: folder.path().join("known_hosts"),
            ..Target::new("127.0.0.1", listener.local_addr().unwrap().port(), "admin")
        };
        tokio::spawn(listener.run(Arc::new(Echo)));
        Self { folder, files, users, target, public_key }
    }

    async fn log_in(
        &self,
        user: &str,
        password: Option<&'static str>,
    ) -> Result<String, ConnectError> {
        let target = Target { user: user.into(), ..self.target.clone() };
        Ok(text(&mut connect(&target, Arc::new(Person(password))).await?).await)
    }

    async fn dial(&self) -> TcpStream {
        TcpStream::connect(("127.0.0.1", self.target.port)).await.unwrap()
    }
}

#[rstest]
#[case::key("admin", None, true)]
#[case::anothers_key("a", None, false)]
#[case::sha512("a", Some("open sesame"), true)]
#[case::sha256("b", Some("open sesame"), true)]
#[case::yescrypt("c", Some("open sesame"), true)]
#[case::wrong_password("a", Some("open barley"), false)]
#[case::locked("d", Some("open sesame"), false)]
#[case::stranger("nobody", Some(""), false)]
#[tokio::test]
async fn logins(#[case] user: &str, #[case] password: Option<&'static str>, #[case] allowed: bool) {
    match Bed::start(LoginLimits::default()).await.log_in(user, password).await {
        Ok(name) => assert!(allowed && name == user),
        Err(error) => assert!(!allowed && matches!(error, ConnectError::Denied(_)), "{error}"),
    }
}

#[rstest]
#[case::as_windows_saves_it("\u{feff}# mine\r\n\r\nKEY me@home\r\n", true)]
#[case::after_a_bad_line("nonsense\nKEY", true)]
#[case::harmless_options("restrict,no-pty\tKEY", true)]
#[case::unenforced_option("from=\"10.0.0.1\" KEY", false)]
#[case::forced_command("command=\"a b\" KEY", false)]
#[case::commented_out("# KEY", false)]
#[tokio::test]
async fn reloaded_keys(#[case] file: &str, #[case] allowed: bool) {
    let bed = Bed::start(LoginLimits::default()).await;
    fs::write(&bed.files.authorized_keys[0].1, file.replace("KEY", &bed.public_key)).unwrap();
    bed.users.reload(&bed.files).unwrap();
    assert_eq!(bed.log_in("admin", None).await.is_ok(), allowed);
}

#[rstest]
#[case::plain_text("a:secret", "passwords:1: expected a $5$")]
#[case::no_colon("\na", "passwords:2: expected NAME:HASH")]
#[case::twice("a:$6$x\na:$6$y", "passwords:2: this user already")]
#[tokio::test]
async fn a_bad_password_file_changes_nothing(#[case] file: &str, #[case] message: &str) {
    let bed = Bed::start(LoginLimits::default()).await;
    fs::write(bed.files.passwords.as_ref().unwrap(), file).unwrap();
    assert!(bed.users.reload(&bed.files).unwrap_err().to_string().contains(message));
    assert!(bed.log_in("a", Some("open sesame")).await.is_ok());
}

#[tokio::test]
async fn the_host_key_is_checked() {
    let bed = Bed::start(LoginLimits::default()).await;
    let unattended = || connect(&bed.target, Arc::new(Unattended));
    assert!(matches!(unattended().await, Err(ConnectError::UnknownHost { .. })));
    bed.log_in("admin", None).await.unwrap();
    assert!(unattended().await.is_ok());

    let learnt = fs::read_to_string(&bed.target.known_hosts).unwrap();
    fs::write(&bed.target.known_hosts, format!("{learnt}@revoked {}", learnt.trim())).unwrap();
    assert!(matches!(unattended().await, Err(ConnectError::RevokedHostKey { .. })));

    fs::write(
        &bed.target.known_hosts,
        format!("[127.0.0.1]:{} {}", bed.target.port, bed.public_key),
    )
    .unwrap();
    assert!(matches!(
        bed.log_in("admin", None).await,
        Err(ConnectError::ChangedHostKey { line: 1, .. })
    ));
}

#[tokio::test]
async fn an_agent_can_sign() {
    let mut bed = Bed::start(LoginLimits::default()).await;
    let key = russh::keys::load_secret_key(bed.target.private_key.take().unwrap(), None).unwrap();
    let path = bed.folder.path().join("agent");
    let socket = tokio::net::UnixListener::bind(&path).unwrap();
    let clients = futures::stream::poll_fn(move |cx| {
        socket.poll_accept(cx).map(|next| Some(next.map(|next| next.0)))
    });
    tokio::spawn(russh::keys::agent::server::serve(clients, ()));
    let mut agent = russh::keys::agent::client::AgentClient::connect_uds(&path).await.unwrap();
    agent.add_identity(&key, &[]).await.unwrap();

    bed.target.agent = Some(path);
    assert_eq!(bed.log_in("admin", None).await.unwrap(), "admin");
}

#[tokio::test]
async fn requests_may_run_ahead_of_replies() {
    let bed = Bed::start(LoginLimits::default()).await;
    let mut connection = connect(&bed.target, Arc::new(Person(None))).await.unwrap();
    text(&mut connection).await;
    check_pipelining(connection).await;
}

#[tokio::test]
async fn an_idle_stranger_makes_way_for_a_user() {
    let bed = Bed::start(LoginLimits { max_pending: 1, ..LoginLimits::default() }).await;
    let mut stranger = bed.dial().await;
    assert_eq!(stranger.read_u32().await.unwrap().to_be_bytes(), *b"SSH-");
    let mut user = connect(&bed.target, Arc::new(Person(None))).await.unwrap();
    stranger.read_to_end(&mut Vec::new()).await.unwrap();

    let _more_strangers = (bed.dial().await, bed.dial().await);
    text(&mut user).await;
    user.writer.send(b"still here").await.unwrap();
    assert_eq!(text(&mut user).await, "still here");
}

#[tokio::test]
async fn connections_are_capped() {
    let bed = Bed::start(LoginLimits { max_connections: 1, ..LoginLimits::default() }).await;
    let _first = connect(&bed.target, Arc::new(Person(None))).await.unwrap();
    let mut refusal = String::new();
    bed.dial().await.read_to_string(&mut refusal).await.unwrap();
    assert_eq!(refusal, "wasil: the limit of 1 connections is reached\r\n");
}

#[tokio::test]
async fn a_silent_connection_is_closed() {
    let bed =
        Bed::start(LoginLimits { timeout: Duration::from_millis(20), ..LoginLimits::default() })
            .await;
    assert!(bed.dial().await.read_to_end(&mut Vec::new()).await.is_ok());
}

#[test]
fn host_keys_are_private_and_kept() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("keys");
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    let first = HostKeys::load_or_create(&folder).unwrap().fingerprints();
    let kinds: Vec<_> = first.iter().map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(kinds, ["ssh-ed25519", "ecdsa-sha2-nistp256", "ssh-rsa"]);

    let rsa = folder.join("ssh_host_rsa_key");
    assert_eq!((mode(&folder), mode(&rsa)), (0o700, 0o600));
    fs::set_permissions(&rsa, fs::Permissions::from_mode(0o644)).unwrap();
    assert_eq!(HostKeys::load_or_create(&folder).unwrap().fingerprints(), first);
    assert_eq!(mode(&rsa), 0o600);

    fs::write(&rsa, "").unwrap();
    assert!(matches!(HostKeys::load_or_create(&folder), Err(HostKeyError::Damaged { .. })));
}
