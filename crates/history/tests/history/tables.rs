//! CSV and TSV, as spreadsheets save them.

use crate::files::read;
use crate::outcome::expect_said;
use crate::recorders::json;

pub const CSV: &str = "process,f,value,result,call,return
0,write,\"a,\"\"b\",,0,10
1,cas,\"[1,2]\",FALSE,11,12
1,read,,\"a,\"\"b\",20,30
2,write,7,,25,
";

#[test]
fn tables_as_spreadsheets_save_them() {
    let expected = read(json(
        r#"{'process':0,'f':'write','value':'a,\'b','call':0,'return':10}
           {'process':1,'f':'cas','value':[1,2],'result':false,'call':11,'return':12}
           {'process':1,'f':'read','result':'a,\'b','call':20,'return':30}
           {'process':2,'f':'write','value':7,'call':25}"#,
    ));
    let with = |separator: &str| {
        CSV.replace("a,", "a@")
            .replace("[1,", "[1@")
            .replace(',', separator)
            .replace('@', ",")
    };
    for text in [
        CSV.trim_end().to_owned(),
        with(";"),
        with("\t"),
        with(", "),
        format!(
            "\u{feff}sep=,\nRun 3\n\n{}",
            CSV.replace('\n', ",\r\n,,,\r\n")
        ),
        CSV.replace('\n', "\r"),
        CSV.replace(
            "process,f,value,result,call,return",
            "Client ID,Operation,Input,Output,Start (ns),End (ns)",
        ),
    ] {
        assert_eq!(read(&text), expected, "{text}");
    }
    let (header, rows) = CSV.split_once('\n').unwrap();
    for before in 0..rows.len() {
        let padding = " ".repeat((64 << 10) - header.len() - 2 - before);
        assert_eq!(
            read(format!("{header}\n{padding}\n{rows}")),
            expected,
            "{before}"
        );
    }
    expect_said(&[
        (CSV.replace("25,\n", "25"), "refused", "5 cells"),
        (CSV.replace("\"[1,2]\"", "[1,2]"), "refused", "needs quotes"),
        (format!("{CSV}3,write,\"x"), "refused", "not closed"),
        (CSV.replace(",30", ",1.7E+18"), "refused", "rounded"),
        (CSV.replace(",7,", ",#N/A,"), "refused", "`value` is #N/A"),
        (
            with(";").replace(";30", ";30,500"),
            "refused",
            "`return` must be",
        ),
        (CSV.replace("result", "value"), "refused", "two columns"),
        (header.to_owned(), "refused", "no rows"),
        (format!("```csv\n{CSV}```\n"), "holds", "above its header"),
        (
            "f,value,call,return\nwrite,7,0,1\nread,７,2,3".into(),
            "violated",
            "is the text",
        ),
        (
            "f,value,call,return\nwrite,7,0,1\nread,,2,3".into(),
            "violated",
            "no field has a result",
        ),
        (
            "op,value,start,end,ok\nwrite,7,1,,false\nread,7,2,3,true".into(),
            "holds",
            "!does not say",
        ),
        (
            "op,key,value,start,end\nappend,k,1,0,1\nappend,k,2,2,3\nget,k,12,4,5".into(),
            "holds",
            "text",
        ),
        (
            "process,type,f,value\n0,invoke,write,1\n0,ok,write,1\n0,invoke,read,\n0,ok,read,2"
                .into(),
            "violated",
            "",
        ),
    ]);
}

#[test]
fn cells_that_may_differ_are_not_taken_for_equal_or_for_different() {
    let keyed = |put: &str, get: &str| {
        format!("op,key,value,result,start,end\nput,{put},a,,0,1\nget,{get},,,2,3\n")
    };
    let stored = |written: &str, found: &str| {
        format!("op,value,result,start,end\nwrite,{written},,0,1\nread,,{found},2,3\n")
    };
    expect_said(&[
        (keyed("1", "1.0"), "refused", "may or may not be the key 1"),
        (keyed("1.0", "1.00"), "refused", "may or may not"),
        (keyed("1.0", "1.0"), "violated", ""),
        (keyed("1.0", "2.0"), "holds", ""),
        (stored("\"a \"", "a"), "violated", ""),
        (stored("\"a \"", " \"a \" "), "holds", ""),
        (stored(" \"a\" ", "a "), "holds", ""),
        (stored("\" 1\"", "1"), "holds", ""),
    ]);
}
