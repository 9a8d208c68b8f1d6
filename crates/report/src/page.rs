//! The frame that every HTML report shares.

use lariat_history::{Verdict, printable};

/// Makes `text` safe as the content of an element or of a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (number, line) in text.split('\n').enumerate() {
        if number > 0 {
            escaped.push('\n');
        }
        for c in printable(line).chars() {
            match c {
                '&' => escaped.push_str("&amp;"),
                '<' => escaped.push_str("&lt;"),
                '>' => escaped.push_str("&gt;"),
                '"' => escaped.push_str("&quot;"),
                '\'' => escaped.push_str("&#39;"),
                c => escaped.push(c),
            }
        }
    }
    escaped
}

/// An HTML page that loads nothing from elsewhere.
#[derive(Clone, Debug)]
pub struct Page {
    title: String,
    style: String,
    scripts: String,
    body: String,
    /// A link to the last heading, until a row of the contents has it.
    link: Option<String>,
    /// The rows of a table of results, which opens a page that has several.
    contents: Vec<String>,
}

impl Page {
    /// A page with `title` as its heading.
    pub fn new(title: &str) -> Self {
        Self {
            title: escape(title),
            style: include_str!("page.css").to_owned(),
            scripts: String::new(),
            body: String::new(),
            link: None,
            contents: Vec::new(),
        }
    }

    /// A name for an element that no earlier one has.
    pub fn fresh_id(&self) -> String {
        format!("e{}", self.body.len())
    }

    /// Adds style rules.
    pub fn style(&mut self, css: &'static str) -> &mut Self {
        if !self.style.contains(css) {
            self.style.push_str(css);
        }
        self
    }

    /// Appends markup, in which the caller has [escaped](escape) all users' text.
    pub fn html(&mut self, markup: &str) -> &mut Self {
        self.body.push_str(markup);
        self.body.push('\n');
        self
    }

    /// Appends `text` in an element such as `h2`, `p` or `pre`.
    pub fn text(&mut self, tag: &'static str, text: &str) -> &mut Self {
        self.html(&format!("<{tag}>{}</{tag}>", escape(text)))
    }

    /// Appends a heading below the title.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        let (id, text) = (self.fresh_id(), escape(text));
        self.link = Some(format!(r##"<a href="#{id}">{text}</a>"##));
        self.html(&format!(r#"<h2 id="{id}">{text}</h2>"#))
    }

    /// Appends why something could not be checked.
    pub fn error(&mut self, message: &str) -> &mut Self {
        let message = escape(message);
        self.contents
            .push(format!("<tr><td class=violated>error<td>{message}"));
        self.html(&format!(
            r#"<p><span class="violated">error</span> {message}</p>"#
        ))
    }

    /// Lists the last heading among the contents, with the name of its `verdict` and a `remark`.
    pub(crate) fn list_result(&mut self, verdict: &'static str, remark: &str) {
        let remark = escape(remark);
        let row = |link| {
            format!(
                "<tr><td class={verdict}>{verdict}<td>{link} <span class=unknown>{remark}</span>"
            )
        };
        self.contents.extend(self.link.take().map(row));
    }

    /// Appends data for a script, as JSON in an element of class `class`.
    pub fn data(&mut self, class: &'static str, data: &serde_json::Value) -> &mut Self {
        // Without `<`, nothing in the data can end the element.
        let json = data.to_string().replace('<', "\\u003c");
        self.html(&format!(
            r#"<script type="application/json" class="{class}">{json}</script>"#
        ))
    }

    /// Appends a plot as an image, in which it can run no script.
    pub fn plot(&mut self, description: &str, svg: &str) -> &mut Self {
        let encoded = svg
            .replace('%', "%25")
            .replace('#', "%23")
            .replace(['\n', '\r', '\t'], " ");
        let (description, encoded) = (escape(description), escape(&encoded));
        self.html(&format!(r#"<p><img alt="{description}" style="max-width:100%" src="data:image/svg+xml,{encoded}">"#))
    }

    /// A verdict's name in its colour, and its scope.
    pub fn verdict_markup<W>(verdict: &Verdict<W>) -> String {
        let scope = verdict.scope().map_or(String::new(), |scope| {
            format!(" <span class=muted>({scope})</span>")
        });
        format!("<b class={0}>{0}</b>{scope}", verdict.name())
    }

    /// Adds a script, which runs once, after the whole body.
    pub fn script(&mut self, source: &'static str) -> &mut Self {
        if !self.scripts.contains(source) {
            self.scripts += &format!("<script>\n{source}</script>\n");
        }
        self
    }

    /// The whole document.
    pub fn render(&self) -> String {
        let Self {
            title,
            style,
            scripts,
            body,
            ..
        } = self;
        let contents = match self.contents.len() {
            0 | 1 => String::new(),
            _ => format!("<table>\n{}\n</table>\n", self.contents.join("\n")),
        };
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
{contents}{body}{scripts}</body>
</html>
"#
        )
    }
}
