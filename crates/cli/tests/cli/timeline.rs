//! The HTML timeline, in headless Chromium.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{lariat_with_input, scratch};

const MARKUP: &str = "</script><img src=x onerror=alert(1)>";

/// Uses the page as a reader would, and leaves what it saw in the title.
const PROBE: &str = r#"<script>
const hover = (selector) => {
  document.querySelector(`.lane ${selector}`).onmouseenter();
  return document.querySelector(".tooltip").textContent;
};
const count = (selector) => document.querySelectorAll(selector).length;
const box = document.querySelector(".lane .culprit").getBoundingClientRect();
const seen = { culprit: hover(".culprit"), witness: hover(".witness"), lanes: count(".lane"), drawn: count(".lane .op") };
seen.inView = box.left > 0 && box.right < innerWidth;
seen.images = count("img");
document.querySelector(".only-witness").click();
seen.drawnOfWitness = count(".lane .op");
document.title = encodeURIComponent(JSON.stringify(seen));
</script>"#;

fn percent_decode(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap().as_bytes().to_vec();
    for piece in pieces {
        bytes.push(u8::from_str_radix(&piece[..2], 16).unwrap());
        bytes.extend(piece[2..].bytes());
    }
    bytes
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_history_opens_at_its_culprit_with_states_on_hover() {
    let is_installed = |name: &&str| {
        Command::new(name)
            .arg("--version")
            .output()
            .is_ok_and(|o| o.status.success())
    };
    let browser = ["chromium", "chromium-browser", "google-chrome"]
        .into_iter()
        .find(is_installed)
        .expect("Chromium is not installed");
    let pairs = (0..15_000).flat_map(|n| [("enq", json!(n)), ("deq", json!(n))]);
    let operations = pairs.chain([
        ("enq", json!("a")),
        ("enq", json!(MARKUP)),
        ("deq", json!(MARKUP)),
    ]);
    let line = |(time, (f, item)): (usize, (&str, Value))| {
        let field = if f == "enq" { "value" } else { "result" };
        format!(
            "{}\n",
            json!({"process": time % 4, "f": f, field: item, "call": time, "return": time})
        )
    };
    let folder = scratch("timeline");
    let page = folder.join("page.html");
    let history: String = operations.enumerate().map(line).collect();
    assert_eq!(
        lariat_with_input(
            &["check", "-", "--html", page.to_str().unwrap()],
            history.as_bytes()
        )
        .code,
        1
    );
    let html = fs::read_to_string(&page).unwrap();
    assert!(html.len() < 2 << 20);
    fs::write(&page, html.replace("</body>", PROBE)).unwrap();

    // Chromium's sandbox does not start in most containers, and the page is this test's own.
    let flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--window-size=1400,800",
        "--timeout=60000",
        "--dump-dom",
    ];
    let profile = format!("--user-data-dir={}", folder.join("profile").display());
    let output = Command::new(browser)
        .args(flags)
        .arg(profile)
        .arg(&page)
        .output()
        .unwrap();
    let dom = String::from_utf8_lossy(&output.stdout);
    let title = dom
        .split("<title>")
        .nth(1)
        .and_then(|rest| rest.split('<').next());
    let title = title.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let seen: Value =
        serde_json::from_slice(&percent_decode(title)).expect("the page's scripts ran");

    let culprit = seen["culprit"].as_str().unwrap();
    assert!(
        culprit.contains(MARKUP) && culprit.contains("line 30003") && culprit.contains(r#": "a"."#),
        "{seen}"
    );
    assert!(
        seen["witness"]
            .as_str()
            .unwrap()
            .contains(r#"state after it: ["a"]"#),
        "{seen}"
    );
    assert!(seen["drawn"].as_u64().unwrap() < 100, "{seen}");
    assert_eq!(
        json!([
            seen["lanes"],
            seen["inView"],
            seen["images"],
            seen["drawnOfWitness"]
        ]),
        json!([4, true, 0, 3])
    );
}
