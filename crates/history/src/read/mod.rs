//! Reads history files: JSON, EDN, Jepsen's text log, CSV and TSV.
//!
//! Bytes go in, and a [`Recording`](crate::Recording) comes out, or an error with its line. `source`
//! decodes the bytes a window at a time. `entries` (JSON and EDN) or `log` cuts the text into
//! entries, with `syntax` parsing their values. `assemble` pairs the entries up into operations.
//! Events are in the order of the file, and `intervals` orders operations that carry two times.
//! `foreign` translates tables, and the files of recorders that use other names, into such entries.
//! `store` finds the files in a folder of Jepsen's.
//!
//! A verdict is only as good as this reading, so nothing is dropped unnoticed. `unread` notes the
//! keys that are passed over, and `object_names` refuses one that may tell objects apart.
//! `event_times` compares the events' times with their order, and `spelling` refuses two values
//! that differ in the file but would be equal as JSON.

mod assemble;
mod date;
mod entries;
mod entry;
mod event_counters;
mod event_ends;
mod event_times;
mod fault;
mod foreign;
mod header;
mod intervals;
mod log;
mod number;
mod object_names;
mod reader;
mod source;
mod spelling;
mod store;
mod syntax;
mod token;
mod unread;

pub use reader::Reader;
