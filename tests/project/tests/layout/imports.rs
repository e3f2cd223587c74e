//! Imports point one way: crates towards core, and no files of a crate at each other.
//!
//! A file imports another if it names a path into it. A method that one file adds to another's type is
//! reached without a path, so this test does not see such calls.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use walkdir::WalkDir;

use crate::root;

/// A crate may depend only on those before it.
const LAYERS: [&str; 12] = [
    "hybridsim-core",
    "hybridsim-macros",
    "hybridsim-resources",
    "hybridsim-tokio",
    "hybridsim-files",
    "hybridsim-trace",
    "hybridsim-study",
    "hybridsim-parallel",
    "hybridsim-nets",
    "hybridsim-analytic",
    "hybridsim",
    "hybridsim-cli",
];

/// A module's path from its crate's root.
type Module = Vec<String>;

/// The paths that a path or a `use` tree at the start of `tokens` spells, and the tokens that it takes.
fn spelt(tokens: &[TokenTree]) -> (Vec<Module>, usize) {
    match tokens {
        [TokenTree::Ident(name), one, two, rest @ ..] if format!("{one}{two}") == "::" => {
            let (tails, taken) = spelt(rest);
            (tails.into_iter().map(|tail| [vec![name.to_string()], tail].concat()).collect(), taken + 3)
        }
        [TokenTree::Ident(name), ..] => (vec![vec![name.to_string()]], 1),
        [TokenTree::Group(list), ..] if list.delimiter() == Delimiter::Brace => {
            let list = Vec::from_iter(list.stream());
            let branches = list.split(|token| token.to_string() == ",").filter(|branch| !branch.is_empty());
            (branches.flat_map(|branch| spelt(branch).0).collect(), 1)
        }
        _ => (vec![Vec::new()], 0),
    }
}

/// Every path in the code of `module`, from the crate's root. Unit tests are left out.
fn paths(code: TokenStream, module: &[String], found: &mut Vec<Module>) {
    let tokens = Vec::from_iter(code);
    let mut rest = &tokens[..];
    loop {
        let taken = match rest {
            [] => return,
            [TokenTree::Ident(keyword), TokenTree::Ident(name), TokenTree::Group(body), ..]
                if keyword == "mod" =>
            {
                if name != "tests" {
                    paths(body.stream(), &[module, &[name.to_string()]].concat(), found);
                }
                3
            }
            // `pub(in crate::a)` imports nothing.
            [TokenTree::Ident(keyword), path @ ..] if keyword == "in" && rest.len() == tokens.len() => {
                1 + spelt(path).1
            }
            // A macro's `$crate` paths are resolved where it is used.
            [TokenTree::Punct(sign), TokenTree::Ident(name), ..]
                if sign.as_char() == '$' && name == "crate" =>
            {
                1 + spelt(&rest[1..]).1
            }
            [TokenTree::Group(group), ..] => {
                paths(group.stream(), module, found);
                1
            }
            _ => {
                let (spelt, taken) = spelt(rest);
                found.extend(spelt.iter().filter(|path| path.len() > 1).map(|path| absolute(module, path)));
                taken.max(1)
            }
        };
        rest = &rest[taken..];
    }
}

/// A path into another crate comes out below `module`, where no file has its name.
fn absolute(module: &[String], path: &[String]) -> Module {
    let mut whole = module.to_vec();
    for segment in path {
        match segment.as_str() {
            "crate" => whole.clear(),
            "super" => drop(whole.pop()),
            "self" => {}
            _ => whole.push(segment.clone()),
        }
    }
    whole
}

/// The shortest cycle of imports, if there is one.
fn cycle(files: &BTreeMap<Module, String>) -> Option<String> {
    let imports = BTreeMap::from_iter(files.iter().map(|(module, code)| {
        let mut found = Vec::new();
        paths(code.parse().unwrap(), module, &mut found);
        let file_of =
            |path: &Module| (0..=path.len()).rev().find_map(|end| files.get_key_value(&path[..end]));
        (
            module,
            BTreeSet::from_iter(
                found.iter().filter_map(file_of).map(|file| file.0).filter(|&to| to != module),
            ),
        )
    }));
    let shortest_through = |first: &Module| {
        let (mut seen, mut ways) = (BTreeSet::new(), VecDeque::from([vec![first]]));
        while let Some(way) = ways.pop_front() {
            for &next in imports[way[way.len() - 1]].iter().filter(|&&next| seen.insert(next)) {
                if next == first {
                    return Some(Vec::from_iter(way.iter().map(|file| file.join("::"))));
                }
                ways.push_back([&way[..], &[next]].concat());
            }
        }
        None
    };
    files
        .keys()
        .filter_map(shortest_through)
        .min_by_key(Vec::len)
        .map(|cycle| format!("{} -> {}", cycle.join(" -> "), cycle[0]))
}

fn files(sources: &Path) -> BTreeMap<Module, String> {
    let all = WalkDir::new(sources).into_iter().map(|entry| entry.unwrap().into_path());
    let read = |file: PathBuf| {
        let stem = file.strip_prefix(sources).unwrap().with_extension("");
        let mut module = Vec::from_iter(stem.iter().map(|part| part.to_string_lossy().into_owned()));
        module.pop_if(|last| ["lib", "main", "mod"].contains(&last.as_str()));
        (module, fs::read_to_string(file).unwrap())
    };
    all.filter(|file| file.extension().is_some_and(|it| it == "rs")).map(read).collect()
}

/// The name and the folder of each crate.
fn crates() -> Vec<(String, PathBuf)> {
    let root = root();
    let names = fs::read_dir(&root).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let members =
        names.filter(|name| name.starts_with("hybridsim-")).map(|name| (name.clone(), root.join(name)));
    members.chain([("hybridsim".to_owned(), root.clone())]).collect()
}

#[test]
fn no_files_import_each_other() {
    for (name, folder) in crates() {
        assert_eq!(cycle(&files(&folder.join("src"))), None, "in {name}");
    }
}

#[test]
fn a_cycle_is_found_however_it_is_spelt() {
    let file = |path: &str, code: &str| (path.split('/').map(str::to_owned).collect(), code.to_owned());
    let files = BTreeMap::from([
        file("a", "mod b; pub use b::B;"),
        file("a/b", "use crate::{c::{self, C}, d::D};"),
        file("c", "fn f() { g(super::a::B::new()) }"),
        file(
            "d",
            "/// [`crate::a::B`]\npub(in crate::a) mod inner { use super::D; } mod tests { use crate::a::B; }",
        ),
    ]);
    assert_eq!(cycle(&files).unwrap(), "a -> a::b -> c -> a");
}

#[test]
fn crates_depend_towards_core() {
    let layer = |name: &str| LAYERS.iter().position(|known| *known == name).expect("a crate has no layer");
    for (name, folder) in crates() {
        let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap();
        let table = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
        for line in
            table.take_while(|line| !line.starts_with('[')).filter(|line| line.starts_with("hybridsim"))
        {
            let needed = line.split([' ', '.']).next().unwrap();
            assert!(layer(needed) < layer(&name), "{name} depends on {needed}");
        }
    }
}

#[test]
fn no_unit_test_is_switched_off() {
    for (name, folder) in crates() {
        let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap();
        let table = manifest.lines().skip_while(|line| *line != "[lib]");
        if table.take_while(|line| !line.is_empty()).any(|line| line == "test = false") {
            let has_test = |code: &String| code.lines().any(|line| line.trim() == "#[test]");
            assert!(!files(&folder.join("src")).values().any(has_test), "remove `test = false` from {name}");
        }
    }
}
