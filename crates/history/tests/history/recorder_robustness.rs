//! Other recorders' files that are long, huge or damaged.

use lariat_history::{Budget, Reader};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::files::{read, verdict};
use crate::generate::for_all;
use crate::recorders::{EVENTS, json, porcupine, records};
use crate::tables::CSV;

#[test]
fn an_object_may_straddle_the_readers_window() {
    let (first, rest) = EVENTS.split_once('\n').unwrap();
    let rest = json(&format!(",{}],'seed':1}}", rest.trim().replace('\n', ",")));
    let first = json(&format!("{{'events':[{first}"));
    for before in 0..rest.len() {
        let padding = " ".repeat((64 << 10) - first.len() - before);
        assert_eq!(
            read(format!("{first}{padding}{rest}")),
            read(json(EVENTS)),
            "{before}"
        );
    }
}

#[test]
fn a_table_keeps_to_the_memory_limit() {
    let reader = Reader::new().budget(Budget::new().max_memory(2 << 20));
    let huge = records(&format!(
        "'op':'read' | 'op':'write','value':[{}0]",
        "0,".repeat(100_000)
    ));
    for file in [
        huge,
        format!("f,call,return\n{}", "read,0,1\n".repeat(50_000)),
    ] {
        assert!(
            reader
                .read("file", file.as_bytes())
                .unwrap_err()
                .is_out_of_budget()
        );
    }
}

#[test]
fn mutated_files_get_a_verdict_or_an_error() {
    let pieces = [
        "",
        "\"",
        ",",
        "\n",
        "{",
        "}",
        "[",
        "]",
        "null",
        "{}",
        "true",
        "é",
        "\"ok\":false,",
        "\"op\":{\"k\":1},",
    ];
    let files = vec![
        CSV.to_owned(),
        json(EVENTS),
        porcupine("'Op':'cas','Old':0,'New':1 > {'Ok':false,'Err':''} | 'Op':'read' > {'Value':1}"),
        json("{'ops':[{'op':'get','args':['k'],'start':'2026-01-01T00:00:00+01:00','end':null}]}"),
    ];
    let edits =
        proptest::collection::vec((any::<Index>(), 0..12_usize, select(pieces.to_vec())), 1..3);
    for_all(
        4_000,
        (select(files), edits, any::<bool>()),
        |(file, edits, is_whole)| {
            let mut bytes = file.into_bytes();
            for (place, removed, piece) in edits {
                let start = place.index(bytes.len());
                bytes.splice(start..bytes.len().min(start + removed), piece.bytes());
            }
            let reader = if is_whole {
                Reader::new().whole_inputs()
            } else {
                Reader::new()
            };
            if let Err(error) = verdict(&reader, &bytes) {
                assert!(
                    !error.cause().is_empty() && !error.to_string().contains(char::is_control),
                    "{error}"
                );
            }
        },
    );
}
