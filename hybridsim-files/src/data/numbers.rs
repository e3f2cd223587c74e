//! Reads a number under either decimal mark.

use super::options::PARTS;

/// Writes `text` to `plain` as Rust spells it, if it is a number whose decimal mark is `mark`.
pub(super) fn normalize(text: &str, mark: char, plain: &mut String) -> Option<()> {
    plain.clear();
    // A leading apostrophe is how a spreadsheet keeps a number as text.
    let text = text.strip_prefix('\'').unwrap_or(text);
    let unsigned = text.strip_prefix(['-', '\u{2212}']).inspect(|_| plain.push('-'));
    let unsigned = unsigned.or(text.strip_prefix('+')).unwrap_or(text);
    let (digits, exponent) = unsigned.split_once(['e', 'E']).map_or((unsigned, None), |(a, b)| (a, Some(b)));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    match whole.chars().find(|c| !c.is_ascii_digit()) {
        None => plain.push_str(whole),
        // Thousands are grouped strictly, so that 0,500 and 1,23 can only have a decimal comma. That is what
        // lets one row settle a column.
        Some(separator) => {
            if !".,' \u{a0}\u{202f}\u{2009}\u{2019}".contains(separator)
                || whole.starts_with('0')
                || exponent.is_some()
            {
                return None;
            }
            for (index, group) in whole.split(separator).enumerate() {
                let sizes = if index == 0 { 1..=3 } else { 3..=3 };
                (all_digits(group) && sizes.contains(&group.len())).then(|| plain.push_str(group))?;
            }
        }
    }
    (all_digits(fraction) && whole.len() + fraction.len() > 0).then(|| plain.extend([".", fraction]))?;
    if let Some(exponent) = exponent {
        exponent.parse::<i16>().ok()?;
        plain.extend(["e", exponent]);
    }
    Some(())
}

/// A normalized number in [`PARTS`], without the rounding of a float.
pub(super) fn exact(plain: &str) -> Option<i128> {
    let (digits, exponent) = plain.split_once('e').unwrap_or((plain, "0"));
    let (whole, fraction) = digits.trim_start_matches('-').split_once('.')?;
    // The number of digits that stand before the point once the value is in `PARTS`. Any later ones are
    // dropped.
    let kept = whole.len() as i64 + exponent.parse::<i64>().ok()? + i64::from(PARTS.ilog10());
    let kept = usize::try_from(kept).unwrap_or(0);
    let mut digits = whole.bytes().chain(fraction.bytes()).take(kept).map(|digit| i128::from(digit - b'0'));
    let padding = kept.saturating_sub(whole.len() + fraction.len());
    let size = digits.try_fold(0i128, |size, digit| size.checked_mul(10)?.checked_add(digit))?;
    let size = size.checked_mul(10i128.checked_pow(padding as u32)?)?;
    // The bound leaves room for differences.
    (size < i128::MAX / 4).then_some(if plain.starts_with('-') { -size } else { size })
}

/// Whether a large number has fewer digits than places, as when a spreadsheet shows 1.70016E+12.
pub(super) fn is_rounded(plain: &str) -> bool {
    let Some((digits, exponent)) = plain.split_once('e') else { return false };
    let fraction = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    exponent.parse().is_ok_and(|exponent: usize| exponent >= 9 && fraction < exponent.min(15))
}

/// The value of bare digits with either decimal mark, as a time of day may be written.
pub(super) fn bare(text: &str) -> Option<f64> {
    text.bytes().all(|byte| b"0123456789.,".contains(&byte)).then(|| text.replace(',', ".").parse().ok())?
}
