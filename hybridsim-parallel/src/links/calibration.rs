//! Latency and bandwidth fitted to measured transmissions, and the file that keeps them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{error, fmt};

use hybridsim_files::hooks::replace_or_write;
use serde::{Deserialize, Serialize};

const FORMAT: &str = "hybridsim-link-calibration";
const VERSION: u64 = 1;
const FILE_LIMIT: u64 = 65_536;

/// Least squares in constant memory: means, and sums of products of deviations from them.
#[derive(Default)]
pub(super) struct Fit {
    count: u64,
    bytes: f64,
    time: f64,
    bytes_bytes: f64,
    bytes_time: f64,
    time_time: f64,
}

impl Fit {
    pub(super) fn add(&mut self, bytes: usize, time: Duration) {
        let (x, y) = (bytes as f64, time.as_secs_f64());
        // Welford's update. Plain sums of squares would lose the small differences between times to rounding.
        let (dx, dy) = (x - self.bytes, y - self.time);
        self.count += 1;
        self.bytes += dx / self.count as f64;
        self.time += dy / self.count as f64;
        self.bytes_bytes += dx * (x - self.bytes);
        self.bytes_time += dx * (y - self.time);
        self.time_time += dy * (y - self.time);
    }

    pub(super) fn calibration(&self) -> Option<LinkCalibration> {
        let n = self.count as f64;
        let squares = |slope: f64| {
            (self.time_time - 2.0 * slope * self.bytes_time + slope * slope * self.bytes_bytes).max(0.0)
        };
        let slope = self.bytes_time / self.bytes_bytes;
        // The standard error of a least-squares slope. The line has used two degrees of freedom.
        let standard_error = (squares(slope) / (n - 2.0) / self.bytes_bytes).sqrt();
        // A slope within the noise would be a made-up bandwidth. One size gives NaN, which fails too.
        let resolved = self.count > 2 && slope > 2.0 * standard_error;
        // The line passes through the means, and is no steeper than leaves a latency of zero.
        let slope = if resolved { slope.min(self.time / self.bytes) } else { 0.0 };
        (self.count > 0).then(|| LinkCalibration {
            latency: (self.time - slope * self.bytes).max(0.0),
            bandwidth: resolved.then(|| 8.0 / slope),
            scatter: (squares(slope) / n).sqrt(),
            samples: self.count,
        })
    }
}

/// A link's latency and bandwidth: the least-squares line through transmission times against sizes.
///
/// ```
/// # use hybridsim_parallel::links::LinkCalibration;
/// # use std::time::Duration;
/// let times = [(1000, 21), (2000, 22), (5000, 25)].map(|(bytes, ms)| (bytes, Duration::from_millis(ms)));
/// let wan = LinkCalibration::fit(times).unwrap();
/// assert_eq!((wan.latency().as_millis(), wan.bandwidth().round()), (20, 8e6));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkCalibration {
    latency: f64,
    bandwidth: Option<f64>,
    scatter: f64,
    samples: u64,
}

#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format: String,
    version: u64,
    latency: f64,
    bandwidth: Option<f64>,
    scatter: f64,
    samples: u64,
}

impl LinkCalibration {
    /// Fits sizes in bytes and their one-way times. `None` if there are none.
    pub fn fit(samples: impl IntoIterator<Item = (usize, Duration)>) -> Option<LinkCalibration> {
        let mut fit = Fit::default();
        samples.into_iter().for_each(|(bytes, time)| fit.add(bytes, time));
        fit.calibration()
    }

    /// The time that an empty message takes.
    pub fn latency(&self) -> Duration {
        Duration::from_secs_f64(self.latency)
    }

    /// In bits per second. Infinite if time does not grow with size by twice the slope's standard
    /// error; the latency is then the mean time.
    pub fn bandwidth(&self) -> f64 {
        self.bandwidth.unwrap_or(f64::INFINITY)
    }

    /// The root mean square of the times' distances from the line.
    pub fn scatter(&self) -> Duration {
        Duration::from_secs_f64(self.scatter)
    }

    /// The number of transmissions behind it.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// One direction of a modelled link with this latency and bandwidth, and no scatter.
    #[track_caller]
    pub fn link(&self) -> hybridsim_resources::network::Link {
        hybridsim_resources::network::Link::new(self.bandwidth()).latency(self.latency)
    }

    /// Writes it as JSON.
    ///
    /// In the file, `latency` and `scatter` are in seconds. `bandwidth` is in bits per second, or `null` if it is
    /// infinite.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), CalibrationError> {
        let LinkCalibration { latency, bandwidth, scatter, samples } = *self;
        let stored = Stored { format: FORMAT.into(), version: VERSION, latency, bandwidth, scatter, samples };
        let text = serde_json::to_string_pretty(&stored).expect("numbers and a string are JSON") + "\n";
        replace_or_write(path.as_ref(), &text)
            .map_err(|why| CalibrationError(path.as_ref().into(), why.to_string()))
    }

    /// Reads what [`save`](Self::save) wrote.
    ///
    /// A file of another version is refused, and so is a file of more than 64 KiB.
    pub fn open(path: impl AsRef<Path>) -> Result<LinkCalibration, CalibrationError> {
        read(path.as_ref()).map_err(|why| CalibrationError(path.as_ref().into(), why.to_string()))
    }
}

fn read(path: &Path) -> Result<LinkCalibration, Box<dyn error::Error>> {
    let mut text = Vec::new();
    if File::open(path)?.take(FILE_LIMIT + 1).read_to_end(&mut text)? as u64 > FILE_LIMIT {
        return Err(format!("it is over the limit of {FILE_LIMIT} bytes").into());
    }
    // The heading is read by itself first, so that a newer file is refused for its version and not for an unknown
    // field.
    let Heading { format, version } = serde_json::from_slice(&text)?;
    if format != FORMAT {
        return Err(format!("its format is {format:?}, not {FORMAT:?}").into());
    }
    if version != VERSION {
        return Err(
            format!("it has format version {version}, and this hybridsim reads version {VERSION}").into()
        );
    }
    let Stored { latency, bandwidth, scatter, samples, .. } = serde_json::from_slice(&text)?;
    for (name, seconds) in [("latency", latency), ("scatter", scatter)] {
        Duration::try_from_secs_f64(seconds)
            .map_err(|_| format!("a {name} of {seconds} s is out of range"))?;
    }
    if bandwidth.is_some_and(|bandwidth| bandwidth <= 0.0) {
        return Err("the bandwidth must be above zero".into());
    }
    Ok(LinkCalibration { latency, bandwidth, scatter, samples })
}

/// Why a [`LinkCalibration`] could not be saved or opened. `Debug` prints the same text as `Display`.
#[derive(Clone, PartialEq)]
pub struct CalibrationError(PathBuf, String);

impl fmt::Display for CalibrationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "link calibration {}: {}", self.0.display(), self.1)
    }
}

impl fmt::Debug for CalibrationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl error::Error for CalibrationError {}
