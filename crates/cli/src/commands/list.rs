//! `lariat list`

use lariat::history::Builtin;
use lariat::verify::{Catalogue, Entry, Params};
use serde_json::{Value, json};

use crate::algorithm::full_name;
use crate::output;
use crate::status::{Result, Status};

/// List the algorithms with their operations, parameters and claims; the specs; the papers
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lariat list\n  lariat list --json")]
pub struct Args {
    /// Print one JSON object a line, and nothing else on standard output
    #[arg(long)]
    json: bool,
}

/// One thing to list, as JSON and as text.
struct Listed {
    fields: Value,
    text: String,
}

pub fn run(args: &Args, catalogue: &Catalogue) -> Result {
    let algorithms = catalogue
        .entries()
        .iter()
        .map(algorithm)
        .collect::<Result<Vec<_>>>()?;
    let mut specs = Builtin::NAMES
        .iter()
        .map(|name| Ok(spec(name, Builtin::named(name)?.ops())))
        .collect::<Result<Vec<_>>>()?;
    // The catalogue's own specs.
    for entry in catalogue.entries() {
        let subject = entry.subject(&Params::new())?;
        let name = subject.spec_name();
        if specs.iter().all(|listed| listed.fields["name"] != name) {
            specs.push(spec(
                name,
                subject
                    .ops()
                    .iter()
                    .map(|operation| operation.name())
                    .collect(),
            ));
        }
    }
    for (heading, group) in [
        ("Algorithms", algorithms),
        ("\nSpecs", specs),
        ("\nPapers", papers()),
    ] {
        if args.json {
            group.iter().for_each(|listed| output::json(&listed.fields));
        } else if !group.is_empty() {
            output::text(heading);
            group.iter().for_each(|listed| output::text(&listed.text));
        }
    }
    Ok(Status::Holds)
}

#[cfg(feature = "binaries")]
fn papers() -> Vec<Listed> {
    let papers = lariat_models::PAPERS.iter().map(|paper| Listed {
        fields: json!({"kind": "paper", "name": paper.name, "citation": paper.citation}),
        text: format!("  {:20} {}", paper.name, paper.citation),
    });
    papers.collect()
}

#[cfg(not(feature = "binaries"))]
fn papers() -> Vec<Listed> {
    Vec::new()
}

fn algorithm(entry: &Entry) -> Result<Listed> {
    let subject = entry.subject(&Params::new())?;
    let operations = Vec::from_iter(subject.ops().iter().map(|operation| operation.name()));
    let mut claims = Vec::new();
    for claim in entry.claims() {
        let op = claim
            .operation()
            .map(|name| full_name(&subject, name))
            .transpose()?;
        claims.push((claim.property().to_string(), op));
    }
    claims.sort();
    claims.dedup();
    claims.insert(0, ("linearizable".into(), None));
    let in_words = |(property, op): &(String, Option<&str>)| {
        op.map_or(property.clone(), |op| format!("{property} for {op}"))
    };
    let mut text = format!("  {}: {}", entry.name(), entry.summary());
    if entry.name().contains('/') {
        text.insert_str(0, "  ");
    } else {
        text += &format!(
            "\n    operations: {}; claims: {}",
            operations.join(", "),
            Vec::from_iter(claims.iter().map(in_words)).join(", ")
        );
        for param in entry.params() {
            text += &format!(
                "; {}={} ({} to {})",
                param.name(),
                param.default_value(),
                param.range().start(),
                param.range().end()
            );
        }
    }
    let claims = claims
        .iter()
        .map(|(property, op)| json!({"property": property, "op": op}));
    let fields = json!({
        "kind": "algorithm", "name": entry.name(), "summary": entry.summary(), "paper": entry.paper().unwrap_or_default(),
        "spec": subject.spec_name(), "ops": operations, "params": subject.params(),
        "claims": Value::from_iter(claims),
    });
    Ok(Listed { fields, text })
}

fn spec(name: &str, operations: Vec<&str>) -> Listed {
    let text = format!("  {name:20} {}", operations.join(", "));
    Listed {
        fields: json!({"kind": "spec", "name": name, "ops": operations}),
        text,
    }
}
