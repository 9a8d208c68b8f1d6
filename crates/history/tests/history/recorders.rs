//! The files of recorders that are not Jepsen.

use lariat_history::Reader;

use crate::outcome::expect_said;

/// Porcupine's operations, one after another. Each is its `Input` fields, `>`, and its `Output`.
pub fn porcupine(operations: &str) -> String {
    let operation = |(n, operation): (usize, &str)| {
        let (input, output) = operation.split_once('>').unwrap();
        let (call, ret) = (10 * n + 1, 10 * n + 5);
        format!(
            "{{'ClientId':0,'Input':{{{input}}},'Call':{call},'Output':{output},'Return':{ret},'Metadata':null}}"
        )
    };
    json(&format!(
        "[{}]",
        Vec::from_iter(operations.split('|').enumerate().map(operation)).join(",\n")
    ))
}

pub fn json(text: &str) -> String {
    text.replace('\'', "\"")
}

/// Flat records, one after another, each with these fields.
pub fn records(fields: &str) -> String {
    let record = |(n, fields): (usize, &str)| {
        format!(
            "{{'client':{n},{fields},'start_ns':{},'end_ns':{}}}\n",
            2 * n + 1,
            2 * n + 2
        )
    };
    json(&String::from_iter(
        fields.split('|').enumerate().map(record),
    ))
}

#[test]
fn porcupines_operations() {
    let put = "'Op':'put','Key':'k','Value':'a' > {'Value':''} | 'Op':'get','Key':'k','Value':''";
    let shared = |cas: &str, read: u32| {
        porcupine(&format!(
            "'Op':'write','Old':0,'Value':1 > {{'Value':0,'Ok':false}} | 'Op':'cas','Old':1,'Value':2 > {{'Value':0,'Ok':true}} \
             | 'Op':'cas','Old':{cas},'Value':3 > {{'Value':0,'Ok':false}} | 'Op':'read','Old':0,'Value':0 > {{'Value':{read},'Ok':false}}"
        ))
    };
    let endless = porcupine("'Op':'write','Value':1 > null | 'Op':'read' > null | 'Op':'read' > 1");
    expect_said(&[
        (
            porcupine(&format!("{put} > {{'Value':'a'}}")),
            "holds",
            "`Input.Op` as the operation",
        ),
        (
            porcupine(&format!("{put} > {{'Value':''}}")),
            "violated",
            "`Output.Value` as the result",
        ),
        (
            porcupine(&format!("{put} > {{'Answer':'a'}}")),
            "refused",
            "Answer",
        ),
        (
            porcupine(&format!("{put} > {{'Value':'','Err':'ErrNoKey'}}")),
            "violated",
            "",
        ),
        (
            porcupine("'Op':1,'Key':'k','Value':'a' > {}"),
            "refused",
            "`Input.Op` is 1",
        ),
        (porcupine(" > {}"), "refused", "operation's name"),
        (
            porcupine("'Op':'put','Key':'k','Value':'a','Version':0 > {}"),
            "holds",
            "not read: `Input.Version`",
        ),
        (
            porcupine(
                "'Op':'write','Value':1 > {'Value':0,'Applied':true} | 'Op':'read' > {'Value':2,'Applied':false}",
            ),
            "violated",
            "!does not say",
        ),
        (shared("1", 2), "holds", ""),
        (shared("1", 1), "violated", ""),
        (shared("2", 2), "refused", "`Output.Ok`: false"),
        (endless.clone(), "violated", ""),
        (
            endless.replace("\"Return\":5", "\"Return\":9223372036854775807"),
            "holds",
            "1 operation may have happened",
        ),
        (
            endless.replace("\"Return\":5", "\"Return\":99"),
            "holds",
            "processes are not used",
        ),
        (
            format!("{{\"version\":1,\"ops\":{endless},\"seed\":7}}"),
            "violated",
            "`version`, `seed`",
        ),
        (format!("{{\"ops\":{endless}"), "refused", "cut off"),
        (
            format!("{{\"ops\":{endless},\"events\":{endless}}}"),
            "refused",
            "second list",
        ),
    ]);
}

pub const EVENTS: &str =
    "{'ClientId':0,'Kind':false,'Value':{'Op':'put','Key':'k','Value':'a'},'Id':0}
{'ClientId':0,'Kind':false,'Value':{'Op':'get','Key':'k','Value':''},'Id':1}
{'ClientId':0,'Kind':true,'Value':{'Value':''},'Id':0}
{'ClientId':0,'Kind':true,'Value':{'Value':'a'},'Id':1}
";

#[test]
fn events_that_say_call_and_return() {
    let flat = |status: &str, read: u32| {
        json(&format!(
            "{{'id':1,'client':0,'event':'call','op':'write','value':5,'time_ns':1}}
             {{'id':1,'client':0,'event':'return','status':'{status}','time_ns':2}}
             {{'id':2,'client':0,'event':'call','op':'read','time_ns':3}}
             {{'id':2,'client':0,'event':'return','value':{read},'status':'ok','time_ns':4}}"
        ))
    };
    expect_said(&[
        (json(EVENTS), "holds", "`Id` as what pairs them"),
        (
            json(&EVENTS.replace("{'Value':'a'}", "'b'")),
            "violated",
            "",
        ),
        (
            json(&EVENTS.replace("'a'},'Id':1", "'a'},'Id':2")),
            "refused",
            "without a call",
        ),
        (flat("ok", 5), "holds", ""),
        (flat("ok", 0), "violated", ""),
        (
            flat("ok", 5).replace("\"id\"", "\"note\""),
            "holds",
            "!what pairs",
        ),
        (flat("timeout", 5), "holds", "may have happened"),
        (flat("failed", 5), "violated", "reported as failed"),
        (flat("error", 5), "refused", "`status`: \"error\""),
        (flat("error", 7), "violated", "`status`: \"error\""),
        (flat("sent", 5), "refused", "`status`: \"sent\""),
        (
            flat("ok", 5).replace("return", "leave"),
            "refused",
            "`event` is \"leave\"",
        ),
        (
            flat("ok", 5).replace(":1}", ":8}").replace(":2}", ":9}"),
            "refused",
            "backwards",
        ),
    ]);
}

#[test]
fn other_names_and_outcomes() {
    let after_put = |put: &str, get: &str| {
        records(&format!(
            "'kind':'put','key':'k','value':'a'{put} | 'kind':'get','key':'k'{get}"
        ))
    };
    expect_said(&[
        (
            after_put("", ",'got_value':'a','found':true"),
            "holds",
            "`kind` as the operation",
        ),
        (
            after_put("", ",'value':'b'"),
            "violated",
            "where a write has its argument",
        ),
        (after_put("", ",'output':'','found':false"), "violated", ""),
        (
            after_put("", ",'output':'a','found':false"),
            "refused",
            "nothing was found",
        ),
        (
            after_put("", ",'output':'a','res':'b'"),
            "refused",
            "`output` and `res`",
        ),
        (
            after_put(",'result':'ok'", ",'value':'a','result':'ok'"),
            "holds",
            "`result` as the outcome",
        ),
        (
            after_put(",'err':'context deadline exceeded'", ",'output':null"),
            "holds",
            "",
        ),
        (
            after_put(",'err':'EOF'", ",'output':null"),
            "holds",
            "`err`",
        ),
        (after_put(",'err':{}", ",'output':'a'"), "refused", "`err`"),
        (
            after_put(",'ok':false", ",'ok':true,'output':'a'"),
            "refused",
            "`ok`",
        ),
        (
            after_put(",'ok':false", ",'ok':false,'output':'b'"),
            "refused",
            "`ok`",
        ),
        (
            after_put("", "").replace("end_ns", "end_ms"),
            "refused",
            "different units",
        ),
        (
            after_put("", "").replace("end_ns", "took"),
            "refused",
            "time of the return",
        ),
        (
            after_put(",'thread':7", ""),
            "refused",
            "`client` and `thread`",
        ),
        (
            records("'method':'put','args':['k',1] | 'method':'get','args':['k'],'ret':2"),
            "violated",
            "independent",
        ),
        (
            records("'op':'write','value':{'value':1} | 'op':'read','output':{'value':1}"),
            "holds",
            "",
        ),
        (
            records("'op':'write','value':0.1 | 'op':'read','output':0.10000000000000001"),
            "refused",
            "differs",
        ),
        (
            records(
                "'op':'insert','arg':1,'ok':true | 'op':'insert','arg':1,'ok':true | 'op':'contains','arg':2,'ok':false",
            ),
            "violated",
            "",
        ),
    ]);
}

#[test]
fn a_field_is_not_taken_for_what_it_only_resembles() {
    let items = |more: &str| {
        records(&format!(
            "'op':'enq','input':{{'id':1{more}}} | 'op':'enq','input':{{'id':2{more}}} | 'op':'deq','output':{{'id':2{more}}}"
        ))
    };
    let stale = |fields: &str| {
        records(&format!(
            "'op':'write','value':1,'ok':true | 'op':'read','result':1,'ok':true | 'op':'read',{fields}"
        ))
    };
    expect_said(&[
        (items(""), "violated", "first-in"),
        (items(",'data':'x'"), "refused", "`input.id`"),
        (
            records(
                "'op':'write','value':'pending' | 'op':'write','value':'done' | 'op':'read','result':'done'",
            ),
            "holds",
            "`result` as the result",
        ),
        (
            records("'op':'read','result':'done' | 'op':'write','value':1"),
            "violated",
            "",
        ),
        (
            "op,old,new,result,start,end,success\ncas,1,6,0,0,1,1".into(),
            "refused",
            "true or false",
        ),
        (
            "op,value,start,duration,response\nwrite,100,0,5,100\nread,,20,5,300".into(),
            "refused",
            "`duration`",
        ),
        (stale("'result':7"), "refused", "`ok`"),
        (stale("'result':7,'ok':true,'timeout':1"), "violated", ""),
        (stale("'result':7,'ok':true,'error':'N/A'"), "violated", ""),
        (
            stale("'result':7,'status':'timeout'"),
            "refused",
            "`status`",
        ),
        (stale("'error':'unknown key'"), "violated", ""),
        (
            records(
                "'op':'put','id':'a','value':1 | 'op':'put','id':'b','value':2 | 'op':'get','id':'a','result':2",
            ),
            "refused",
            "may be a key",
        ),
        (
            records(
                "'op':'write','id':1,'value':1 | 'op':'write','id':2,'value':2 | 'op':'read','id':1,'result':2",
            ),
            "holds",
            "",
        ),
        (
            porcupine(
                "'Op':'dequeue' > {'Value':0,'Ok':false} | 'Op':'enqueue','Value':1 > {'Value':0,'Ok':true}",
            ),
            "holds",
            "",
        ),
        (
            records(
                "'op':'add','arg':1,'ok':true | 'op':'add','arg':1,'ok':true | 'op':'remove','arg':2,'ok':true | 'op':'contains','arg':2,'ok':true,'found':false",
            ),
            "holds",
            "",
        ),
        (
            "op,key,value,start,end\nput,1.10,a,0,1\nput,1.1,b,2,3\nget,1.10,a,4,5".into(),
            "holds",
            "",
        ),
    ]);
    let file = records(
        "'op':'acquire','value':'a','result':5,'ok':true | 'op':'take','value':3 | 'op':'poll','value':0,'result':1",
    );
    let history = Reader::new()
        .whole_inputs()
        .read("file", file.as_bytes())
        .unwrap()
        .to_history();
    let operations = history
        .operations()
        .iter()
        .map(|o| format!("{} {}", o.op(), o.result().unwrap()));
    assert_eq!(
        Vec::from_iter(operations),
        ["acquire(\"a\") 5", "take(3) null", "poll(0) 1"]
    );
}

#[test]
fn times_as_text() {
    let file = |ret: &str, call: &str, [first, last]: [&str; 2]| {
        json(&format!(
            "{{'f':'write','value':1,'call':'{first}','return':'{ret}'}} {{'f':'read','call':'{call}','return':'{last}'}}"
        ))
    };
    let (dates, numbers) = (
        ["2025-12-31T00:00:00Z", "2026-01-02 00:00:00 +0000 UTC"],
        ["1", "1e19"],
    );
    expect_said(&[
        (
            file("1700000000000000001", "1700000000000000002", numbers),
            "violated",
            "",
        ),
        (file("10", "9", numbers), "holds", ""),
        (
            file(
                "2026-01-01T00:00:00.000000001Z",
                "2026-01-01T00:00:00.000000002Z",
                dates,
            ),
            "violated",
            "",
        ),
        (
            file("2026-01-01T05:30:00+05:30", "2026-01-01T00:00:01Z", dates),
            "violated",
            "",
        ),
        (
            file("2026-01-01T00:00:00-0100", "2026-01-01T00:00:01Z", dates),
            "holds",
            "",
        ),
        (
            file("2026-01-01T00:00:00", "2026-01-01T00:00:01Z", dates),
            "refused",
            "zone",
        ),
        (
            file("01/02/2026 10:00", "9", numbers),
            "refused",
            "`return` must be",
        ),
    ]);
}
