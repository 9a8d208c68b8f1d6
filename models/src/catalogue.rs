//! The list of entries and papers.

use lariat_explore::Error;

use crate::Entry;

/// Every entry, each algorithm before its variants.
pub fn entries() -> Vec<Entry> {
    let families = [
        crate::michael_scott::entries,
        crate::two_dnb_queue::entries,
        crate::universal::entries,
        crate::snapshot::entries,
        crate::eisenstat::entries,
        crate::prakash_lee_johnson::entries,
        crate::three_lock_queue::entries,
        crate::speculative_pairing::entries,
        crate::michael_scott_figures::entries,
        crate::baselines::entries,
        crate::treiber_stack::entries,
        crate::interior_access::entries,
    ];
    families.iter().flat_map(|family| family()).collect()
}

/// The entry with this name.
///
/// # Errors
/// If there is none.
pub fn find(name: &str) -> Result<Entry, Error> {
    let entries = entries();
    if let Some(entry) = entries.iter().find(|entry| entry.name == name) {
        return Ok(entry.clone());
    }
    let likeness = |entry: &&Entry| (strsim::jaro_winkler(&entry.name, name) * 100.0) as u32;
    let nearest = entries
        .iter()
        .rev()
        .max_by_key(likeness)
        .filter(|entry| likeness(entry) >= 80);
    let hint = nearest.map_or(String::new(), |entry| {
        format!("did you mean `{}`? ", entry.name)
    });
    Err(Error::Usage(format!(
        "no algorithm is named {name:?}; {hint}`lariat list` names them all"
    )))
}

/// A paper that entries come from.
#[derive(Clone, Copy, Debug)]
pub struct Paper {
    /// Its name on the command line.
    pub name: &'static str,
    /// Its authors and title.
    pub citation: &'static str,
}

/// The papers of the catalogue.
pub const PAPERS: [Paper; 5] = [
    Paper {
        name: "dnb",
        citation: "Chan, Chi, Hadzilacos and Toueg: Differentiated nonblocking: a new progress \
                   condition and a matching queue algorithm (2021)",
    },
    Paper {
        name: "two-enqueuer",
        citation: "Eisenstat: A two-enqueuer queue",
    },
    Paper {
        name: "speculative-pairing",
        citation: "Henzinger, Payer and Sezgin: Replacing competition with cooperation to achieve \
                   scalable lock-free FIFO queues (2013)",
    },
    Paper {
        name: "prakash-lee-johnson",
        citation: "Prakash, Lee and Johnson: A nonblocking algorithm for shared queues using \
                   compare-and-swap",
    },
    Paper {
        name: "interior-access",
        citation: "Non-blocking algorithms for concurrent data structures, University of Florida \
                   report TR91-002",
    },
];
