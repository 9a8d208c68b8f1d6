//! Reads history files: JSON, EDN and Jepsen's text log.
//!
//! Bytes go in, and a [`Recording`](crate::Recording) comes out, or an error with its line. `source`
//! decodes the bytes a window at a time. `entries` (JSON and EDN) or `log` cuts the text into
//! entries, with `syntax` parsing their values. `assemble` pairs the entries up into operations.
//! Events are in the order of the file, and `intervals` orders operations that carry two times.
//!
//! A verdict is only as good as this reading, so nothing is dropped unnoticed. `unread` notes the
//! keys that are passed over, `event_times` compares the events' times with their order, and
//! `spelling` refuses two values that differ in the file but would be equal as JSON.

mod assemble;
mod entries;
mod entry;
mod event_counters;
mod event_times;
mod fault;
mod header;
mod intervals;
mod log;
mod number;
mod reader;
mod source;
mod spelling;
mod syntax;
mod token;
mod unread;

pub use reader::Reader;
