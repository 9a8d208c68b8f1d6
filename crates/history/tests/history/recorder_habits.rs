//! Habits of recorders that would give a wrong verdict if they were taken at face value.

use crate::jepsen::events;
use crate::outcome::{expect_said, run};
use crate::recorders::{porcupine, records};

#[test]
fn a_field_that_may_name_the_object_is_refused() {
    let foreign = |field: &str, other: &str| {
        records(&format!(
            "'op':'write','{field}':'a','value':1 | 'op':'write','{field}':'{other}','value':2 | 'op':'read','{field}':'a','result':2"
        ))
    };
    let own = |first: &str, second: &str, third: &str| {
        run(&format!(
            ":f :write :value 1 {first} | :f :write :value 2 {second} | :f :read :result 2 {third}"
        ))
    };
    let (ann, bob) = (":process 0 :name :ann", ":process 1 :name :bob");
    expect_said(&[
        (foreign("name", "b"), "refused", "`name` differs"),
        (foreign("path", "b"), "refused", "may be a key"),
        (foreign("account_id", "b"), "refused", "may be a key"),
        (foreign("name", "a"), "holds", ""),
        (foreign("node", "b"), "holds", ""),
        (
            porcupine("'Op':'write','Slot':0,'Value':1 > null | 'Op':'read','Slot':1 > 1"),
            "refused",
            "`Slot`",
        ),
        (
            records(
                "'op':'put','key':1,'name':'a','value':1 | 'op':'get','key':1,'name':'b','result':1",
            ),
            "holds",
            "",
        ),
        (own(":name :a", ":name :b", ":name :a"), "refused", "`name`"),
        (own(":id 1", ":id 2", ":id 1"), "refused", "`id`"),
        (
            own(":name :a", ":name :b", ":name :b"),
            "holds",
            "may be a key",
        ),
        (own(":name :a", ":name :b", ":name :c"), "holds", ""),
        (own(ann, bob, ann), "holds", ""),
        (
            own(":process 0 :id 1", ":process 0 :id 2", ":process 1 :id 1"),
            "holds",
            "",
        ),
    ]);
}

#[test]
fn an_error_may_be_an_answer() {
    let after_write = |fields: &str| records(&format!("'op':'write','value':1 | {fields}"));
    let read = |fields: &str| after_write(&format!("'op':'read',{fields}"));
    let cas = |old: u32| {
        after_write(&format!(
            "'op':'cas','old':{old},'new':3,'error':'compare failed'"
        ))
    };
    expect_said(&[
        (read("'error':'key does not exist'"), "violated", ""),
        (read("'error':'redis: nil'"), "violated", ""),
        (read("'error':'host not found'"), "holds", ""),
        (
            read("'status':'failed','error':'not found'"),
            "refused",
            "`error`",
        ),
        (
            records("'op':'read','status':'error','error':'not found'"),
            "holds",
            "",
        ),
        (
            records("'op':'enqueue','value':1 | 'op':'dequeue','error':'queue is empty'"),
            "violated",
            "",
        ),
        (cas(1), "refused", "compare failed"),
        (cas(2), "holds", ""),
        (
            after_write("'op':'cas','old':1,'new':3,'status':412"),
            "refused",
            "412",
        ),
        (
            after_write("'op':'cas','old':1,'new':3,'error':'reset by port 41200'"),
            "holds",
            "",
        ),
        (records("'op':'lock','status':'busy'"), "refused", "busy"),
        (
            records("'op':'lock','status':'ok' | 'op':'lock','status':'busy'"),
            "holds",
            "",
        ),
        (
            records(
                "'op':'write','value':1,'status':'failed','error':'deadline exceeded' | 'op':'read','result':1",
            ),
            "refused",
            "deadline",
        ),
    ]);
}

#[test]
fn a_transaction_may_have_a_key_and_a_key_may_be_a_list() {
    let named = |found: u32| {
        events(&format!(
            "write [7 [[:w :x 1]]] | write [8 [[:w :x 2]]] | read [7 [[:r :x nil]]] > [7 [[:r :x {found}]]]"
        ))
    };
    expect_said(&[
        (named(1), "holds", "the keys are independent"),
        (named(2), "violated", "the keys are independent"),
        (
            events("txn [7 [[:w :x 1]]] | txn [8 [[:r :x nil]]]"),
            "holds",
            "independent",
        ),
        (events("txn [[:w :x 1] [:w :y 1]]"), "holds", "!independent"),
        (
            events("write [[1 2] 1] | read [[1 3] nil]"),
            "holds",
            "independent",
        ),
    ]);
}

#[test]
fn no_operation_is_lost_above_a_header_or_behind_a_prefix() {
    let table = "op,value,result,start,end\nwrite,1,,3,4\n";
    let log = "0 :invoke :write 1\n0 :ok :write 1\n[n2] 1 :invoke :read nil\n[n2] 1 :ok :read 2\n";
    expect_said(&[
        (
            format!("read,,7,1,2\n{table}"),
            "refused",
            "above this header",
        ),
        (format!("Run 7,,,,\n{table}"), "holds", ""),
        (log.to_owned(), "refused", "two files joined"),
    ]);
}

#[test]
fn times_as_other_programs_write_them() {
    let table = |end: &str, start: &str| {
        format!("op;value;result;start;end\nwrite;2,5;;0,5;{end}\nread;;;{start};9000\n")
    };
    let dated = |end: &str| {
        format!(
            "{{:op :write :value 1 :start \"2026-01-31T10:00:00Z\" :end \"{end}\"}}\n\
             {{:op :read :start \"2026-01-31T10:00:02Z\" :end \"2026-01-31T10:00:03Z\"}}\n"
        )
    };
    let writes = |unit: u32| {
        let rows = (1..=12).map(|n| format!("write,{n},{},{}\n", 2 * n, (2 * n + 1) * unit));
        format!("op,value,start,end\n{}", String::from_iter(rows))
    };
    expect_said(&[
        (table("1,25", "1,5"), "violated", ""),
        (table("1,5", "1,25"), "holds", ""),
        (table("1,500", "1600"), "refused", "1,500"),
        (
            dated("2026-01-31T11:00:01+01:00[Europe/Paris]"),
            "violated",
            "",
        ),
        (dated(""), "holds", "may have happened"),
        (dated("2026-02-30T10:00:00Z"), "refused", "2026-02-30"),
        (writes(1000), "holds", "overlaps every other"),
        (writes(1), "holds", "!overlaps"),
    ]);
}

#[test]
fn a_drain_that_gives_a_set_has_no_order() {
    let drained = |items: &str| {
        let calls = ":f :enqueue :value 2 | :f :enqueue :value 1";
        run(&format!("{calls} | :f :drain :result {items}"))
    };
    expect_said(&[
        (drained("[2 1]"), "holds", ""),
        (drained("[1 2]"), "violated", ""),
        (drained("#{2 1}"), "refused", "gives a set"),
    ]);
}

#[test]
fn a_label_that_repeats_as_keys_do_gets_a_warning() {
    let labelled = |field: &str, processes: [u32; 3]| {
        let [first, second, third] =
            processes.map(|process| format!(":process {process} :{field}"));
        run(&format!(
            ":f write :value 1 {first} 1 | :f write :value 2 {second} 2 | :f read :result 2 {third} 1"
        ))
    };
    for field in ["tag", "label", "node", "index"] {
        expect_said(&[(labelled(field, [0; 3]), "holds", "repeats as keys do")]);
    }
    expect_said(&[
        (labelled("tag", [0, 1, 2]), "holds", "repeats as keys do"),
        // Each client has its node, or counts its own calls.
        (labelled("node", [0, 1, 2]), "holds", "!repeats"),
        (labelled("index", [0, 0, 1]), "holds", "!repeats"),
    ]);
}

#[test]
fn a_lock_that_says_busy_was_held() {
    for word in ["busy", "EBUSY", "{:Err WouldBlock}"] {
        let refused = format!(":f try-lock :result {word}");
        expect_said(&[
            (run(&refused), "refused", "finding the lock held"),
            (
                run(&format!(":f lock | {refused} | :f unlock")),
                "holds",
                "finding the lock held",
            ),
            (
                run(&format!(":f lock | {refused} | :f lock")),
                "violated",
                "",
            ),
        ]);
    }
}

#[test]
fn an_entry_with_another_prefix_must_repeat_one() {
    let lines = |prefix: &str, entries: &[&str]| {
        String::from_iter(entries.iter().map(|entry| format!("{prefix}{entry}\n")))
    };
    let [call, ok] = ["1 :invoke :read nil", "1 :ok :read 2"];
    let write = ["0 :invoke :write 1", "0 :ok :write 1"];
    let logger = "INFO jepsen.util - ";
    for (usual, other) in [
        ("n1 | ", ""),
        ("", "n1 | "),
        (logger, ""),
        (logger, "INFO client - "),
    ] {
        let (start, read) = (lines(usual, &write), lines(other, &[call, ok]));
        let twice = write.map(|entry| lines(usual, &[entry]) + &lines(other, &[entry]));
        expect_said(&[
            (format!("{start}{read}"), "refused", "repeats none"),
            (
                format!("{start}{usual}{call}\n{other}{ok}\n"),
                "refused",
                "repeats none",
            ),
            (twice.concat(), "holds", "looks like an entry"),
            (
                format!("{start}Linearizable prefix was:\n{read}"),
                "holds",
                "a checker's report",
            ),
        ]);
    }
    let start = lines("", &write);
    let damaged = |line: &str| {
        (
            format!("{start}{call}\n{line}\n"),
            "holds",
            "line 4: this looks like",
        )
    };
    expect_said(&[
        damaged("1:ok :read 2"),
        damaged("[n1] ann :ok :read 2"),
        damaged("{:process 1 :type :ok :f :read :value 2}"),
        (format!("{start}{call} {ok}\n"), "refused", "a second entry"),
    ]);
}

#[test]
fn a_semicolon_hides_no_json_entry() {
    let [write, read] = [
        r#"{"f":"write","value":1,"call":0,"return":1}"#,
        r#"{"f":"read","result":2,"call":2,"return":3}"#,
    ];
    expect_said(&[
        (format!("{write};{read}"), "refused", "starts a comment"),
        (format!("{write} ; {read}"), "refused", "starts a comment"),
        (format!("{write};\n{read}"), "violated", ""),
        (format!("{write}\n;{read}"), "holds", ""),
    ]);
}

#[test]
fn a_start_and_an_end_are_compared_with_the_order_of_events() {
    let logs = |[start, end]: [&str; 2], first: u32| {
        let pair = |process, f, [argument, result]: [&str; 2], time: u32| {
            format!(
                "{{:process {process} :type :invoke :f :{f} :value {argument} :{start} {time}}}\n\
                 {{:process {process} :type :ok :f :{f} :value {result} :{end} {}}}\n",
                time + 5
            )
        };
        pair(0, "write", ["1", "1"], first) + &pair(1, "read", ["nil", "1"], 20)
    };
    for keys in [
        ["start", "end"],
        ["startedAt", "finishedAt"],
        ["call", "return"],
    ] {
        expect_said(&[
            (logs(keys, 30), "refused", "runs backwards"),
            (logs(keys, 10), "holds", "!backwards"),
        ]);
    }
    expect_said(&[(logs(["start", "latency"], 30), "holds", "!backwards")]);
}

#[test]
fn maelstroms_errors_that_are_wrong_answers_get_a_warning() {
    let log = |f: &str, value: &str, error: &str| {
        format!(
            "0\t:invoke\t:write\t[0 1]\n0\t:ok\t:write\t[0 1]\n\
             0\t:invoke\t:{f}\t{value}\n0\t:fail\t:{f}\t{value}\t[:{error} \"no\"]\n"
        )
    };
    let maps = |f: &str, value: &str, error: &str| {
        events(&format!("write [0 1] | {f} {value} > fail"))
            .replace(":fail,", &format!(":fail, :error [:{error} \"no\"],"))
    };
    let (warned, silent) = ("lines 3-4: the errors", "!as answers");
    for (f, value, error, phrase) in [
        ("read", "[0 nil]", "key-does-not-exist", warned),
        ("read", "[1 nil]", "key-does-not-exist", silent),
        ("read", "[0 nil]", "temporarily-unavailable", silent),
        ("cas", "[0 [1 2]]", "precondition-failed", warned),
        ("cas", "[0 [3 2]]", "precondition-failed", silent),
    ] {
        expect_said(&[
            (log(f, value, error), "holds", phrase),
            (maps(f, value, error), "holds", phrase),
        ]);
    }
}
