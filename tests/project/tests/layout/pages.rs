//! The manual's pages are compiled and listed, their links lead somewhere, and their samples are real.

use std::fs;

use crate::root;

fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap().replace("\r\n", "\n")
}

/// Those under `docs`, from the project's root.
fn pages() -> Vec<String> {
    let names = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().file_name());
    let paths = names.map(|name| format!("docs/{}", name.display()));
    paths.filter(|path| path.ends_with(".md")).collect()
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept =
        heading.trim_start_matches('#').trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    String::from_iter(kept).to_lowercase().replace(' ', "-")
}

#[test]
fn every_page_is_in_the_index_and_its_rust_is_compiled() {
    let (index, compiled) =
        (read("docs/README.md"), read("src/manual.rs") + &read("hybridsim-tokio/src/lib.rs"));
    for page in pages().into_iter().filter(|page| page != "docs/README.md") {
        assert!(index.contains(&page.replace("docs/", "(")), "docs/README.md does not list {page}");
        assert!(!read(&page).contains("```rust") || compiled.contains(&page), "src/manual.rs lacks {page}");
    }
}

#[test]
fn links_lead_to_files_and_headings() {
    for page in pages().into_iter().chain(["README.md".to_owned()]) {
        let (text, path) = (read(&page), root().join(&page));
        // Between backticks is code, where `](` is no link.
        let prose = String::from_iter(text.split("```").step_by(2).flat_map(|it| it.split('`').step_by(2)));
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            assert!(target.exists(), "{page} links to {link}, which is missing");
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(heading.is_empty() || has_heading(), "{page} links to {link}, which is no heading");
        }
    }
}

#[test]
fn the_files_shown_are_the_samples_that_tests_open() {
    let squeezed = |path| String::from_iter(read(path).split_whitespace().filter(|word| *word != "///"));
    for (page, sample) in [
        ("hybridsim-study/src/refine/costs/file.rs", "tests/refine/version-1.costs"),
        ("docs/real-links.md", "tests/links/version-1.json"),
    ] {
        assert!(squeezed(page).contains(&squeezed(sample)), "{page} does not show {sample}");
    }
}

#[test]
fn every_rust_block_is_a_whole_program_as_it_is_shown() {
    for page in pages().into_iter().chain(["README.md".to_owned()]) {
        for after in read(&page).split("```rust").skip(1) {
            let block = after.split("\n```").next().unwrap();
            assert!(block.starts_with('\n'), "{page} has a block that is not run:{block}");
            assert!(block.contains("fn main("), "{page} has a block without `main`:{block}");
            let is_hidden = |line: &str| line.trim() == "#" || line.trim_start().starts_with("# ");
            assert!(!block.lines().any(is_hidden), "{page} has a line that only rustdoc understands:{block}");
        }
    }
}

#[test]
fn the_manual_stays_short() {
    let all = pages().into_iter().chain(["README.md".to_owned()]);
    let words: usize = all.map(|page| read(&page).split_whitespace().count()).sum();
    assert!(words <= 35_000, "the manual has {words} words: move reference detail into rustdoc");
}
