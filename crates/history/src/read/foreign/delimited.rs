//! Collects CSV and TSV, as spreadsheets save them and as people type them.
//!
//! The header is the first line that names an operation's fields, and it shows the separator. The
//! splitting is done here because the usual libraries accept an unclosed quote, which hides a file
//! that was cut off, and do not see a quote that follows a space.

use rustc_hash::FxHashMap;

use super::names::{Role, is_operation};
use super::table::Table;
use crate::read::fault::Fault;
use crate::read::log;
use crate::read::source::Source;
use crate::read::syntax::{Parse, Parser, Stop, invalid};
use crate::text::{brief, counted};

const SEPARATORS: [(u8, &str); 4] = [
    (b',', "commas"),
    (b'\t', "tabs"),
    (b';', "semicolons"),
    (b'|', "bars"),
];

/// The lines that may stand above the header.
const MAX_PREAMBLE: usize = 30;

/// Those of a `history.txt`: the process, the type, the operation and the value.
const LOG_COLUMNS: usize = 4;

/// Where a table starts.
pub(in crate::read) struct Header {
    start: usize,
    separator: (u8, &'static str),
}

/// The header, if the file is a table.
pub(in crate::read) fn find_header(source: &Source) -> Option<Header> {
    let text = source.rest();
    let (mut start, mut header) = (0, None);
    let lines = text
        .split_inclusive(|byte| b"\r\n".contains(byte))
        .filter_map(|line| {
            start += line.len();
            (!line.trim_ascii().is_empty()).then_some((start - line.len(), line))
        });
    for (start, line) in lines.take(MAX_PREAMBLE) {
        // A `history.txt` may have a heading too, but no column before the process.
        let is_row = |header: &Header| {
            let cells = |text| split(text, header.separator.0, true).map(|row| row.cells.len());
            let columns = cells(&text[header.start..]).unwrap_or(0);
            columns > LOG_COLUMNS
                && log::has_other_prefix(line)
                && cells(line).ok() == Some(columns)
        };
        if log::is_keyword_entry(line) && !header.as_ref().is_some_and(is_row) {
            return None;
        } else if header.is_some()
            || line
                .trim_ascii_start()
                .iter()
                .take(2)
                .any(|&byte| byte == b'{')
        {
            break;
        }
        let is_header = |&(separator, _): &(u8, &str)| {
            let names = split(line, separator, true).map_or_else(|_| Vec::new(), |row| row.cells);
            let roles = Vec::from_iter(names.iter().filter_map(|name| Role::of(name)));
            let has = |wanted: &[Role]| roles.iter().any(|role| wanted.contains(role));
            roles.len() >= 2 && has(&[Role::Name, Role::Kind, Role::Start]) && !line.contains(&b'{')
        };
        let mut separators = SEPARATORS
            .into_iter()
            .filter(|(byte, _)| line.contains(byte));
        header = separators
            .find(is_header)
            .map(|separator| Header { start, separator });
    }
    header
}

struct Row {
    /// Without the spaces around them.
    cells: Vec<String>,
    /// The place and the whole text of each cell that has such spaces within its quotes.
    padded: Vec<(usize, String)>,
    /// The bytes and the lines that it takes, with its line break.
    length: usize,
    lines: u32,
}

/// Splits the row at the start of `text`. Unless that `is_all` of the file, a row needs its line break.
fn split(text: &[u8], separator: u8, is_all: bool) -> Parse<Row> {
    let (mut cells, mut padded, mut cell) = (Vec::new(), Vec::new(), Vec::new());
    let (mut at, mut lines, mut is_quoted, mut was_quoted) = (0, 0, false, false);
    loop {
        let (byte, next) = (text.get(at).copied(), text.get(at + 1).copied());
        if !is_all && (byte.is_none() || (next.is_none() && byte != Some(b'\n'))) {
            return Err(Stop::Incomplete);
        }
        at += 1;
        let ends_line = byte == Some(b'\n') || (byte == Some(b'\r') && next != Some(b'\n'));
        lines += u32::from(ends_line);
        match byte {
            None if is_quoted => return invalid("a quote is not closed; is the file cut off?"),
            Some(b'"') if is_quoted && next == Some(b'"') => {
                cell.push(b'"');
                at += 1;
            }
            Some(b'"') if is_quoted => is_quoted = false,
            Some(byte) if is_quoted => cell.push(byte),
            Some(b'"') if !was_quoted && cell.trim_ascii().is_empty() => {
                cell.clear();
                (is_quoted, was_quoted) = (true, true);
            }
            Some(byte) if byte != separator && !ends_line => {
                if was_quoted && !byte.is_ascii_whitespace() {
                    return invalid(
                        "text follows a closing quote (a quote within quotes is written twice)",
                    );
                }
                cell.extend((!was_quoted).then_some(byte));
            }
            _ => {
                let Ok(written) = str::from_utf8(&cell) else {
                    return invalid("this text is not UTF-8; save the file as UTF-8");
                };
                if was_quoted && written.trim() != written {
                    padded.push((cells.len(), written.to_owned()));
                }
                cells.push(written.trim().to_owned());
                if byte != Some(separator) {
                    let length = at.min(text.len());
                    return Ok(Row {
                        cells,
                        padded,
                        length,
                        lines,
                    });
                } else if cells.len() > 1 << 14 {
                    return invalid("this row has more cells than a spreadsheet can");
                }
                (cell, was_quoted) = (Vec::new(), false);
            }
        }
    }
}

pub(in crate::read) fn collect(source: &mut Source, header: &Header) -> Result<Table, Fault> {
    let (separator, separators) = header.separator;
    let above = &source.rest()[..header.start];
    let has_preamble = !above.trim_ascii().is_empty();
    let ends_line = |at: &usize| {
        above[*at] == b'\n' || (above[*at] == b'\r' && above.get(at + 1) != Some(&b'\n'))
    };
    let first_line = source.line + (0..above.len()).filter(ends_line).count() as u32;
    if above
        .split(|byte| b"\r\n".contains(byte))
        .any(|line| is_operation_row(line, separator))
    {
        let cause =
            "operations stand above this header; was it sorted with the rows? Move it to the top";
        return Err(Fault::Input(first_line, cause.into()));
    }
    source.consume(header.start, first_line);
    let mut table = Table::default();
    table.is_untyped = true;
    table.notes.push(match has_preamble {
        true => format!("a table separated by {separators}; the lines above its header, on line {first_line}, are not read"),
        false => format!("a table separated by {separators}"),
    });
    let (mut columns, mut is_all) = (None, false);
    while !is_all || !source.rest().is_empty() {
        let (line, room) = (source.line, source.room(table.bytes()));
        let added = split(source.rest(), separator, is_all).and_then(|row| {
            match &columns {
                None => columns = Some(name_columns(&mut table, &row.cells)?),
                Some(columns) => add_row(&mut table, columns, &row, (line, separator, room))?,
            }
            Ok(row)
        });
        match added {
            Ok(row) => source.consume(row.length, line.saturating_add(row.lines)),
            Err(Stop::Incomplete) if !is_all => is_all = !source.refill(table.bytes())?,
            Err(Stop::Invalid(cause)) => return Err(Fault::Input(line, cause.into())),
            Err(_) => return Err(source.out_of_memory()),
        }
    }
    match table.len() + table.skipped {
        0 => Err(Fault::Input(
            first_line,
            "the table has a header, but no rows".into(),
        )),
        _ => check_keys(&table).map(|()| table),
    }
}

/// Refuses the keys `1` and `1.0` in one table. They may be two names, or one number that two
/// programs wrote.
fn check_keys(table: &Table) -> Result<(), Fault> {
    let is_key = |&column: &usize| table.columns[column].role == Some(Role::Key);
    for column in (0..table.columns.len()).filter(is_key) {
        let mut spellings = FxHashMap::default();
        for record in 0..table.len() {
            let written = table.written(record, column).unwrap_or_default();
            let key = str::from_utf8(written)
                .unwrap_or_default()
                .trim_matches('"');
            let (whole, fraction) = key.split_once('.').unwrap_or((key, ""));
            if whole.parse::<i128>().is_err() || fraction.bytes().any(|digit| digit != b'0') {
                continue;
            }
            let (first, line) = *spellings.entry(whole).or_insert((key, table.line(record)));
            if first != key {
                let (key, first) = (brief(key), brief(first));
                let cause = format!(
                    "the key {key} may or may not be the key {first} of line {line}; write them \
                     alike, or as names that are no numbers"
                );
                return Err(Fault::Input(table.line(record), cause));
            }
        }
    }
    Ok(())
}

/// Whether `line` has cells as an operation does, and is no title.
fn is_operation_row(line: &[u8], separator: u8) -> bool {
    let cells = split(line, separator, true).map_or_else(|_| Vec::new(), |row| row.cells);
    let is_number = |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit());
    cells.len() > 2 && cells.iter().any(|cell| is_operation(cell)) && cells.iter().any(is_number)
}

/// The column of each cell, up to the last that has a name.
fn name_columns(table: &mut Table, names: &[String]) -> Parse<Vec<usize>> {
    let mut columns = Vec::new();
    let needed = names
        .iter()
        .rposition(|name| !name.is_empty())
        .map_or(0, |last| last + 1);
    for (name, number) in names[..needed].iter().zip(1..) {
        let column = match name.is_empty() {
            true => table.column(&format!("column {number}"), None)?,
            false => table.column(name, None)?,
        };
        if columns.contains(&column) {
            return invalid(format!("two columns are called `{}`", brief(name)));
        }
        columns.push(column);
    }
    Ok(columns)
}

fn add_row(
    table: &mut Table,
    columns: &[usize],
    Row { cells, padded, .. }: &Row,
    (line, separator, room): (u32, u8, u64),
) -> Parse<()> {
    let filled = cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1);
    let needed = columns.len();
    if filled == 0 || (filled == 1 && (cells[0].starts_with("# ") || cells[0] == "```")) {
        return Ok(());
    } else if cells.len() < needed || filled > needed {
        let advice = match filled > needed {
            true => "a cell with a separator in it needs quotes",
            false => "is the file cut off?",
        };
        return invalid(format!(
            "this row has {}, but the header has {needed}; {advice}",
            counted(cells.len(), "cell")
        ));
    }
    table.start_record(line);
    for (place, (&column, cell)) in columns.iter().zip(cells).enumerate() {
        // The items `"a "` and `a` differ.
        let is_item = matches!(
            table.columns[column].role,
            Some(Role::Key | Role::Argument | Role::Old | Role::New | Role::Result)
        );
        if let Ok(found) = padded.binary_search_by_key(&place, |&(place, _)| place)
            && is_item
            && !cell.is_empty()
            && as_value(cell).0.starts_with('"')
        {
            let text = serde_json::Value::from(&*padded[found].1).to_string();
            table.push(column, text.as_bytes(), true, room)?;
            continue;
        } else if cell.is_empty() {
            continue;
        }
        let column_name = || &table.columns[column].path;
        if let Some(fault) =
            damage(cell, separator).filter(|_| table.columns[column].role.is_some())
        {
            return invalid(format!("`{}` is {}, {fault}", column_name(), brief(cell)));
        }
        // The keys `1.1` and `1.10` differ.
        let is_name = table.columns[column].role == Some(Role::Key)
            && cell.parse::<f64>().is_ok()
            && cell.parse::<i128>().is_err();
        let (text, is_json) = match is_name {
            true => (format!("\"{cell}\""), true),
            false
                if separator == b';'
                    && table.columns[column].role != Some(Role::Key)
                    && has_decimal_comma(cell) =>
            {
                as_value(&cell.replace(',', "."))
            }
            false => as_value(cell),
        };
        table.push(column, text.as_bytes(), is_json, room)?;
    }
    table.end_record();
    Ok(())
}

/// Whether the cell is a fraction such as `2,5`. In `1,500` the comma may separate thousands.
fn has_decimal_comma(cell: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = cell.strip_prefix('-').unwrap_or(cell);
    unsigned.split_once(',').is_some_and(|(whole, fraction)| {
        is_digits(whole)
            && is_digits(fraction)
            && (whole == "0"
                || (!whole.starts_with('0') && (fraction.len() != 3 || whole.len() > 3)))
    })
}

/// What a spreadsheet has done to the cell, if it no longer says what was recorded.
fn damage(cell: &str, separator: u8) -> Option<&'static str> {
    let errors = [
        "#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!",
    ];
    let (mantissa, exponent) = cell.split_once("E+").unwrap_or((cell, "0"));
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let is_number = mantissa.replace(',', ".").parse::<f64>().is_ok();
    if errors.contains(&cell) || cell.starts_with("####") {
        Some("a spreadsheet's error")
    } else if is_number
        && exponent
            .parse()
            .is_ok_and(|exponent: usize| exponent >= 11 && digits <= exponent)
    {
        Some("which a spreadsheet has rounded; format the column as text, and export it again")
    } else if separator == b';'
        && is_number
        && cell.len() <= 7
        && cell
            .find('.')
            .is_some_and(|point| point + 4 == cell.len() && !cell.starts_with('0'))
    {
        Some("which may be a fraction or have a separator of thousands; write it without one")
    } else {
        None
    }
}

/// The text of the value that a cell holds, and whether that is JSON rather than EDN.
fn as_value(cell: &str) -> (String, bool) {
    let lower = cell.to_ascii_lowercase();
    if ["true", "false", "null", "nil"].contains(&&*lower) {
        return (lower, false);
    }
    let unsigned = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
    // `007` is a name.
    let is_number = unsigned.first().is_some_and(u8::is_ascii_digit)
        && !matches!(unsigned, [b'0', b'0'..=b'9', ..]);
    let text = format!("{cell} ");
    let is_whole = |is_json: bool| {
        let mut parser = Parser::new(text.as_bytes(), 0);
        parser.is_json = is_json;
        parser.skim().is_ok() && parser.at == cell.len()
    };
    let is_list = cell.starts_with(['[', '{']) || cell.starts_with("#{");
    if (is_number || is_list || cell.starts_with('"')) && is_whole(true) {
        (cell.to_owned(), true)
    } else if (is_list || cell.starts_with(':')) && is_whole(false) {
        (cell.to_owned(), false)
    } else {
        (serde_json::Value::from(cell).to_string(), true)
    }
}
