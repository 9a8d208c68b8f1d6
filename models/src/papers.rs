//! The papers that entries, claims and experiments come from.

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
