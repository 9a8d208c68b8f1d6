//! `lariat new`

use std::fs;
use std::path::{Path, PathBuf};

use lariat::verify::Catalogue;
use serde_json::Value;

use crate::status::{Result, Status};
use crate::{files, output};

const EXAMPLES: &str = "\
Examples:
  lariat new my-queue --from two-dnb-queue
  lariat new my-stack --from treiber-stack --path ../lariat";

/// Names that Cargo refuses for a package with a binary, or that its dependencies have.
const TAKEN: [&str; 8] = [
    "build",
    "deps",
    "examples",
    "imbl",
    "incremental",
    "lariat",
    "lariat-cli",
    "test",
];

/// Make a crate with a copy of an algorithm, its claims and tests, and these commands
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A folder that is new or empty
    dir: PathBuf,

    /// The algorithm to start from: a name from `lariat list`
    #[arg(long, value_name = "ALGORITHM")]
    from: String,

    /// Take `lariat` from this checkout [default: the one that this command was built from]
    #[arg(long, value_name = "CHECKOUT")]
    path: Option<PathBuf>,

    /// Take `lariat` from this git repository
    #[arg(long, value_name = "URL", conflicts_with = "path")]
    git: Option<String>,
}

pub fn run(args: &Args, catalogue: &Catalogue) -> Result {
    let name = catalogue.find(&args.from)?.name();
    let mut sources = lariat_models::crate_sources(name)
        .ok_or_else(|| format!("this command does not have the source of {name}"))?;
    let (dir, checkout) = (args.dir.display(), args.checkout()?);
    if args.dir.exists() && !fs::read_dir(&args.dir).is_ok_and(|mut all| all.next().is_none()) {
        return Err(format!("{dir} exists, and is not an empty folder").into());
    }
    let source = |folder: &str| match (&args.git, &checkout) {
        (Some(url), _) => format!("git = {}", quoted(url)),
        (None, Some(checkout)) => format!("path = {}", quoted(&format!("{checkout}/{folder}"))),
        (None, None) => format!("version = {}", quoted(env!("CARGO_PKG_VERSION"))),
    };
    let uses_imbl = sources.values().any(|text| text.contains("imbl::"));
    let manifest = format!(
        include_str!("../../template/manifest.toml.in"),
        package = package_name(&args.dir),
        imbl = if uses_imbl { "imbl = \"7\"\n" } else { "" },
        lariat = source("crates/lariat"),
        cli = source("crates/cli"),
    );
    for (path, text) in [
        ("Cargo.toml", &*manifest),
        (".gitignore", "/target\n"),
        ("src/main.rs", include_str!("../../template/main.rs.in")),
        ("src/paper.rs", include_str!("../../template/paper.rs.in")),
        (
            "tests/claims.rs",
            include_str!("../../template/claims.rs.in"),
        ),
    ] {
        sources.insert(path.to_owned(), text.to_owned());
    }
    // It starts with the versions that the checkout was tested with.
    let lock =
        checkout.and_then(|root| fs::read_to_string(Path::new(&root).join("Cargo.lock")).ok());
    sources.extend(lock.map(|lock| ("Cargo.lock".to_owned(), lock)));
    for (path, text) in &sources {
        let path = args.dir.join(path);
        files::create_folder(path.parent().unwrap_or(&args.dir))?;
        files::write(&path, text)?;
    }
    output::text(format!(
        "{dir} has a copy of {name}; src/claims.rs says what it claims. There, run\n  \
         cargo run -- verify    for the table of its claims\n  \
         cargo test             to check the quick ones as a test"
    ));
    Ok(Status::Holds)
}

impl Args {
    /// The absolute path of the checkout to depend on, if it is one.
    fn checkout(&self) -> Result<Option<String>> {
        let find = |folder: &Path| {
            let has = |part: &str| folder.join(part).join("Cargo.toml").is_file();
            let root = folder.canonicalize().ok()?.to_str()?.to_owned();
            (has("crates/lariat") && has("crates/cli")).then_some(root)
        };
        match (&self.path, &self.git) {
            (Some(path), _) => match find(path).or_else(|| find(&path.join("../.."))) {
                None => Err(format!("{} is not a checkout of Lariat", path.display()).into()),
                root => Ok(root),
            },
            (None, Some(_)) => Ok(None),
            (None, None) => Ok(find(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."))),
        }
    }
}

/// A string as TOML has it, whose escapes are those of JSON.
fn quoted(text: &str) -> Value {
    text.into()
}

/// The folder's name, changed as far as Cargo needs.
fn package_name(dir: &Path) -> String {
    let dir = dir.canonicalize().unwrap_or_else(|_| dir.to_owned());
    let name = dir.file_name().unwrap_or_default().to_string_lossy();
    let name = name.replace(
        |letter: char| !letter.is_ascii_alphanumeric() && letter != '_',
        "-",
    );
    match name.starts_with(char::is_alphabetic) && !TAKEN.contains(&&*name) {
        true => name,
        false => format!("my-{name}"),
    }
}
