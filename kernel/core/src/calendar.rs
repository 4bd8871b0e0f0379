//! Days of the Gregorian calendar.

use serde::{Deserialize, Serialize};

/// The number YYYYMMDD; in JSON, `YYYY-MM-DD`.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Day(u32);

impl Day {
    pub fn number(self) -> u32 {
        self.0
    }

    /// `YYYY-MM`.
    pub fn month(self) -> String {
        format!("{:04}-{:02}", self.0 / 10_000, self.month_of_year())
    }

    pub fn month_of_year(self) -> u32 {
        self.0 / 100 % 100
    }

    pub fn end_of_month(self) -> Self {
        let year = self.0 / 10_000;
        let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
        let days = match self.month_of_year() {
            2 => 28 + u32::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        Self(self.0 / 100 * 100 + days)
    }

    pub fn next(self) -> Self {
        match (self == self.end_of_month(), self.month_of_year()) {
            (false, _) => Self(self.0 + 1),
            (true, 12) => Self((self.0 / 10_000 + 1) * 10_000 + 101),
            (true, _) => Self((self.0 / 100 + 1) * 100 + 1),
        }
    }
}

impl TryFrom<String> for Day {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let day = Self(text.replace('-', "").parse().map_err(|_| "no date")?);
        let exists = (1..=12).contains(&day.month_of_year()) && !day.0.is_multiple_of(100);
        let is_plain = (10_000_000..100_000_000).contains(&day.0) && String::from(day) == text;
        if is_plain && exists && day <= day.end_of_month() { Ok(day) } else { Err("no date") }
    }
}

impl From<Day> for String {
    fn from(day: Day) -> Self {
        format!("{}-{:02}", day.month(), day.0 % 100)
    }
}
