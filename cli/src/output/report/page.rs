//! An HTML page whose sections each keep to a budget of bytes.

use x2xsim_scenarios::printable;

/// The pixels of a picture that spans the page.
pub const WIDTH: i32 = 1160;

/// Any text, made fit to stand in a page.
pub fn escape(text: &str) -> String {
    escape_markup(&printable(text))
}

/// The same for a text whose length and lines are kept.
pub fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[derive(Default)]
pub struct Page {
    body: String,
    sections: Vec<&'static str>,
    /// The length of the body at which the section is full.
    limit: usize,
    left_out: usize,
}

impl Page {
    pub fn section(&mut self, title: &'static str, budget: usize) {
        self.end_section();
        self.body += &format!("<section id={}><h2>{title}</h2>\n", title.to_lowercase());
        self.sections.push(title);
        self.limit = self.body.len() + budget;
    }

    /// Markup that gives the page its structure, and is never left out.
    pub fn html(&mut self, html: &str) {
        self.body += html;
    }

    pub fn note(&mut self, text: &str) {
        self.body += &format!("<p class=note>{}</p>\n", escape(text));
    }

    /// Markup that is left out, and counted, if the section has no room for it.
    pub fn item(&mut self, html: impl FnOnce() -> String) {
        match (!self.is_full()).then(html) {
            Some(html) if self.body.len() + html.len() <= self.limit => self.body += &html,
            _ => {
                self.left_out += 1;
                self.limit = 0;
            }
        }
    }

    fn is_full(&self) -> bool {
        self.body.len() >= self.limit
    }

    /// A part that the reader can fold and unfold.
    pub fn fold(&mut self, title: &str, is_open: bool, fill: impl FnOnce(&mut Self)) {
        if self.is_full() {
            return self.left_out += 1;
        }
        let open = if is_open { " open" } else { "" };
        self.body += &format!("<details{open}><summary>{}</summary>\n", escape(title));
        fill(self);
        self.body += "</details>\n";
    }

    /// The cells are markup. The columns for which `is_number` holds are aligned on the right.
    pub fn table(
        &mut self,
        header: &[&str],
        is_number: impl Fn(usize) -> bool,
        rows: impl Iterator<Item = Vec<String>>,
    ) {
        let row = |tag: &str, cells: Vec<String>| {
            let cells = cells.iter().enumerate().map(|(column, cell)| {
                format!("<{tag}{}>{cell}</{tag}>", if is_number(column) { " class=n" } else { "" })
            });
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        self.body += "<div class=wide><table>";
        self.body += &row("th", header.iter().map(|title| escape(title)).collect());
        rows.for_each(|cells| self.item(|| row("td", cells)));
        self.body += "</table></div>\n";
    }

    /// The whole file. `heading` is markup. The policy keeps it from running or loading anything.
    pub fn finish(mut self, title: &str, heading: &str) -> String {
        self.end_section();
        let link = |title: &&str| format!("<a href=#{}>{title}</a>", title.to_lowercase());
        format!(
            "<!DOCTYPE html>\n<html lang=en><head><meta charset=utf-8>\n\
             <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
             <title>{}</title>\n<style>\n{}</style></head>\n\
             <body><header>{heading}</header>\n<nav>{}</nav>\n{}</body></html>\n",
            escape(title),
            include_str!("style.css"),
            self.sections.iter().map(link).collect::<String>(),
            self.body
        )
    }

    fn end_section(&mut self) {
        match std::mem::take(&mut self.left_out) {
            0 => {}
            count => self.note(&format!(
                "Left out to keep the file small: {count} more. --json, --trace and --vcd have all."
            )),
        }
        if !self.sections.is_empty() {
            self.body += "</section>\n";
        }
    }
}
