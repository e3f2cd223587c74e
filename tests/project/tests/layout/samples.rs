//! Every sample of a saved format opens. The tests beside each sample check what it holds, and the command's tests
//! open every model file.

use std::error::Error;
use std::fs;
use std::path::Path;

use hybridsim::parallel::links::LinkCalibration;
use hybridsim::stats::Snapshots;
use hybridsim::study::Results;
use hybridsim::study::refine::Costs;
use hybridsim::study::report::Document;
use hybridsim::trace::Timeline;

use crate::root;

/// The folders of `tests` that hold samples, one for each format.
const FORMATS: [&str; 6] = ["analysis", "links", "refine", "statistics", "study", "trace"];

fn open(format: &str, path: &Path) -> Result<(), Box<dyn Error>> {
    match format {
        "analysis" => _ = Document::open(path)?,
        "links" => _ = LinkCalibration::open(path)?,
        "refine" => _ = Costs::open(path)?,
        "statistics" if path.extension().is_some_and(|it| it == "postcard") => {
            postcard::from_bytes::<Snapshots>(&fs::read(path)?)?;
        }
        "statistics" => _ = serde_json::from_slice::<Snapshots>(&fs::read(path)?)?,
        "study" => _ = Results::open(path)?,
        "trace" => _ = Timeline::open(path)?,
        _ => return Err("this test does not know its format".into()),
    }
    Ok(())
}

#[test]
fn every_sample_opens() {
    let mut released = Vec::new();
    for entry in walkdir::WalkDir::new(root().join("tests")).min_depth(2).max_depth(2).sort_by_file_name() {
        let path = entry.unwrap().into_path();
        let name = path.file_stem().unwrap().to_string_lossy();
        let format = path.parent().unwrap().file_name().unwrap().to_string_lossy().into_owned();
        if name.starts_with("version-") {
            open(&format, &path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        }
        if name == "version-1" {
            released.push(format);
        }
    }
    released.dedup();
    assert_eq!(released, FORMATS);
}
