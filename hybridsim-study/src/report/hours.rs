//! The metrics that components give for each hour of the day, as a section of their own.

use hybridsim_core::stats::Report;

use super::section::{Section, SweepAxis};

/// The parameter of a section by hour.
pub(super) const HOUR: &str = "hour";

/// The metric and the hour of a row such as `desk.served[hour=9]`.
fn split(row: &str) -> Option<(&str, u8)> {
    let (metric, hour) = row.strip_suffix(']')?.rsplit_once("[hour=")?;
    Some((metric, hour.parse().ok().filter(|&hour| hour < 24)?))
}

/// All but the rows that [`Section::by_hour`] shows.
pub(crate) fn without_hours(report: &Report) -> Report {
    report.select(|row| split(row).is_none().then_some(row))
}

impl Section {
    /// The metrics that `report` has for each hour of the day, such as `desk.waiting_time[hour=9]`, against the
    /// hour. `None` if it has none.
    pub fn by_hour(title: impl Into<String>, report: &Report) -> Option<Section> {
        let of = |hour| report.select(|row| split(row).filter(|it| it.1 == hour).map(|it| it.0));
        let has_hours = report.iter().any(|row| split(row.0).is_some());
        has_hours.then(|| Section::over_a_day(title, (0..24).map(|hour| (f64::from(hour), of(hour)))))
    }

    /// Metrics against the hour of the day.
    pub(crate) fn over_a_day(
        title: impl Into<String>,
        points: impl IntoIterator<Item = (f64, Report)>,
    ) -> Section {
        Section { axis: SweepAxis::Day, ..Section::sweep(title, HOUR, points) }
    }
}
