//! Copies out of the manual each Rust block that a text block follows, for tests/outputs.rs to run.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo runs this"));
    let (readme, docs) = (Path::new("../../README.md"), Path::new("../../docs"));
    println!("cargo::rerun-if-changed={}\ncargo::rerun-if-changed={}", readme.display(), docs.display());
    let mut pages = fs::read_dir(docs)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    pages.retain(|page| page.extension().is_some_and(|it| it == "md"));
    pages.sort();

    let (mut modules, mut table, mut number) = (String::new(), String::new(), 0);
    for page in [readme].into_iter().chain(pages.iter().map(PathBuf::as_path)) {
        let text = fs::read_to_string(page)?.replace("\r\n", "\n");
        for after in text.split("\n```rust\n").skip(1) {
            let Some((block, rest)) = after.split_once("\n```\n") else { continue };
            let Some((shown, _)) = rest.strip_prefix("\n```text\n").and_then(|it| it.split_once("```"))
            else {
                continue;
            };
            number += 1;
            let (file, page) = (out.join(format!("block_{number}.rs")), page.display().to_string());
            let run =
                "pub fn run_block() -> std::process::ExitCode { std::process::Termination::report(main()) }";
            fs::write(&file, format!("{block}\n{run}\n"))?;
            let _ =
                writeln!(modules, "#[path = {file:?}] #[allow(warnings, clippy::all)] mod block_{number};");
            let _ = writeln!(
                table,
                "Block {{ page: {page:?}, module: \"block_{number}\", file: {file:?}, shown: {shown:?}, \
                 run: block_{number}::run_block }},"
            );
        }
    }
    fs::write(out.join("blocks.rs"), format!("{modules}const BLOCKS: &[Block] = &[\n{table}];\n"))
}
