//! Naming a simulation's unit and starting date, and finding them again.

use std::fmt;
use std::time::Duration;

use super::style::TimeStyle;
use super::unit::TimeUnit;
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::state::Kernel;
use crate::simulation::Simulation;
use crate::time::Time;

impl Simulation {
    /// Shows times in `unit`, and rates per `unit`, in reports, logs, errors and timelines.
    ///
    /// The run is the same. Delays, an estimate's `mean`, JSON and CSV are still in seconds. Studies and pods have
    /// this setting too, and the `hybridsim` command has `--time-unit`.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1).time_unit(TimeUnit::Days);
    /// sim.block_on(async {
    ///     hold(hours(36.0)).await;
    ///     assert_eq!(now().to_string(), "1.5 d");
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn time_unit(self, unit: TimeUnit) -> Simulation {
        self.set_time_style(self.time_style().with_unit(unit));
        self
    }

    /// Puts time zero on a date, written as `2027-03-01` or `2027-03-01 07:00`. Instants are then shown as
    /// dates, and calendars follow the day of the week and the time of day. Every day has 24 hours.
    ///
    /// # Panics
    /// If `date` is not one. For a text from outside the program, see [`TimeStyle::with_start`].
    #[must_use]
    #[track_caller]
    pub fn starting(self, date: impl AsRef<str>) -> Simulation {
        match self.time_style().with_start(date) {
            Ok(style) => self.set_time_style(style),
            Err(error) => panic!("{error}"),
        }
        self
    }

    /// Its unit and its starting date.
    pub fn time_style(&self) -> TimeStyle {
        self.kernel.style()
    }

    /// Names both, where the simulation is only borrowed. Name the date before making what follows a calendar.
    pub fn set_time_style(&self, style: TimeStyle) {
        if self.kernel.statistics.epoch.style.replace(style) != style {
            self.kernel.emit(|| Event::Styled { style });
        }
    }
}

/// The unit and the starting date of the current simulation, or the default if there is none.
pub fn time_style() -> TimeStyle {
    let latest = || current::latest(|_| true).map(|kernel| kernel.style());
    current::if_running(|kernel| kernel.map(Kernel::style)).or_else(latest).unwrap_or_default()
}

/// How long after Monday 00:00 the current simulation's time zero is.
pub fn start_in_week() -> Duration {
    time_style().start_in_week()
}

/// As [`TimeStyle::instant`] in the running simulation. A precision gives so many decimals of its unit.
///
/// Outside a run, an instant may be of any of the thread's simulations. Unless they agree it is in seconds,
/// which are true of them all.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let style = time_style();
        let is_running = current::if_running(|kernel| kernel.is_some());
        let is_sure = is_running || current::latest(|other| other.style() != style).is_none();
        self.write_in(if is_sure { style } else { TimeStyle::default() }, f)
    }
}

/// In seconds, whatever the simulation's unit.
impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_in(TimeStyle::default(), f)
    }
}

impl Time {
    fn write_in(self, style: TimeStyle, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(digits) = f.precision() else { return f.pad(&style.instant(self)) };
        let unit = style.unit().unwrap_or(TimeUnit::Seconds);
        let width = f.width().unwrap_or(0).saturating_sub(1 + unit.to_string().chars().count());
        write!(f, "{:width$.digits$} {unit}", self.as_secs_f64() / unit.seconds())
    }
}
