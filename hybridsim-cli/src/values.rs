//! Reads the values of options: times, shares, counts, assignments and files.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use hybridsim_nets::file::{FileError, Quantity, Unit};

/// Well within the clock's range of 38 million years.
const LONGEST: f64 = 1e14;

pub fn time(text: &str) -> Result<f64, String> {
    let quantity: Quantity = text.parse().map_err(|error: FileError| error.message().to_owned())?;
    let is_time = quantity.unit.is_none() || quantity.unit == Unit::seconds();
    let valid = is_time && (0.0..=LONGEST).contains(&quantity.value);
    valid
        .then_some(quantity.value)
        .ok_or("give a time up to 3 million years, such as `90` or `2h`".to_owned())
}

pub fn positive_time(text: &str) -> Result<f64, String> {
    Some(time(text)?).filter(|&time| time >= 1e-9).ok_or("the time must be at least 1 ns".to_owned())
}

pub fn share(text: &str) -> Result<f64, String> {
    // A bare `2` is refused by the range below, and is not guessed to mean 2%.
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    let share = number.trim().parse().ok().map(|number: f64| number / whole);
    share
        .filter(|&it| it > 0.0 && it < 1.0)
        .ok_or("give a share between 0 and 1, as `2%` or `0.02`".to_owned())
}

pub fn confidence(text: &str) -> Result<f64, String> {
    let level = share(text).ok().filter(|level| (0.5..=0.999_999).contains(level));
    level.ok_or("give a confidence from 50% to 99.9999%, as `99%` or `0.99`".to_owned())
}

/// A number with any unit, or a percentage, in base units.
pub fn amount(text: &str) -> Result<f64, String> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    let quantity: Quantity = number.parse().map_err(|error: FileError| error.message().to_owned())?;
    Some(quantity.value / whole).filter(|value| value.is_finite()).ok_or("give a finite number".to_owned())
}

pub fn count(text: &str) -> Result<u64, String> {
    let prefixes = [('k', 1e3), ('M', 1e6), ('G', 1e9)];
    let scaled = prefixes.into_iter().find_map(|(prefix, factor)| Some((text.strip_suffix(prefix)?, factor)));
    let (number, factor) = scaled.unwrap_or((text, 1.0));
    let count = number.replace('_', "").parse().ok().map(|number: f64| number * factor);
    let count = count.filter(|count| (1.0..=1e18).contains(count)).map(|count| count.round() as u64);
    count.ok_or("give a positive number, such as `5000`, `20M` or `1e9`".to_owned())
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// Refuses before the work what could not be written after it.
pub fn file_to_write(extensions: &'static [&'static str]) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if !extensions.iter().any(|known| extension == *known) {
            return Err(format!("the name must end in .{}", extensions.join(", .")));
        }
        match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            Some(folder) => Err(format!("there is no folder {}", folder.display())),
            None => Ok(path),
        }
    })
}

/// `value` to so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    // Going through decimal text gives exactly the number that those digits would be read as.
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
