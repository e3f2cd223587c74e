//! Reading the items of a `.hstl` file, whatever state it is in.

use std::io::{self, BufRead, ErrorKind, Read};

use hybridsim_core::{Time, TimeStyle};

use super::layout::{MAGIC, STEP_KINDS, STEP_STATES, TABLE_SIZE, VERSION, tag};
use crate::item::Item;
use crate::record::{Awaited, Kind, Note, Record, Source};
use crate::text::Text;
use crate::timeline::{ElementInfo, EntityInfo, Failure};

/// Yields items up to the last whole one.
pub(crate) struct Reader<R> {
    input: R,
    table: Vec<Text>,
    /// The id and the end of the previous record.
    previous: (usize, Time),
    version: u8,
    /// That of the items that follow.
    pod: u32,
    ended: bool,
}

fn invalid(why: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, why.into())
}

fn damaged() -> io::Error {
    invalid("the recording is damaged")
}

fn time(nanos: Option<u128>) -> io::Result<Time> {
    nanos.filter(|&nanos| nanos <= Time::MAX.as_nanos()).map(Time::from_nanos).ok_or_else(damaged)
}

impl<R: BufRead> Reader<R> {
    pub(crate) fn new(mut input: R) -> io::Result<Self> {
        let mut head = Vec::new();
        input.by_ref().take(MAGIC.len() as u64 + 1).read_to_end(&mut head)?;
        match head.strip_prefix(MAGIC) {
            Some(&[version @ 1..=VERSION]) => Ok(Reader {
                input,
                table: Vec::new(),
                previous: (0, Time::ZERO),
                version,
                pod: 0,
                ended: false,
            }),
            Some([version]) => Err(invalid(format!(
                "it has format version {version}, and this hybridsim reads versions 1 to {VERSION}"
            ))),
            _ => Err(invalid("it is not a hybridsim recording (.hstl)")),
        }
    }

    fn item(&mut self) -> io::Result<Item> {
        let mut tag = self.byte()?;
        while tag == tag::IN_POD {
            (self.pod, tag) = (self.number()?, self.byte()?);
        }
        let (pod, has_family) = (self.pod, self.version >= 3);
        Ok(match tag {
            tag::BEGIN => {
                self.pod = self.number()?;
                Item::Begin { pod: self.pod, time: self.time()? }
            }
            tag::POD => Item::Pod { number: self.number()?, name: (*self.string()?).into() },
            tag::STYLE => Item::Style(self.style()?),
            tag::ELEMENT => {
                Item::Element(ElementInfo { id: self.number()?, name: (*self.string()?).into(), pod })
            }
            tag::ENTITY => Item::Entity(EntityInfo {
                id: self.number()?,
                name: (*self.string()?).into(),
                element: self.optional()?,
                source: self.source()?,
                start: self.time()?,
                end: None,
                aborted: false,
                helper: has_family && self.byte()? != 0,
                parent: if has_family { self.optional()? } else { None },
                pod,
            }),
            tag::RETIRED => {
                Item::Retired { entity: self.number()?, time: self.time()?, aborted: self.byte()? != 0 }
            }
            tag::FAILURE => Item::Failure(Failure { time: self.time()?, message: self.string()? }),
            tag::END => {
                let (start, end) = (self.time()?, self.time()?);
                (start <= end).then_some(Item::End { start, end }).ok_or_else(damaged)?
            }
            tag => Item::Record(self.record(tag)?),
        })
    }

    fn style(&mut self) -> io::Result<TimeStyle> {
        let (mut style, unit, start) = (TimeStyle::default(), self.string()?, self.string()?);
        if !unit.is_empty() {
            style = style.with_unit(unit.parse().map_err(|_| damaged())?);
        }
        if start.is_empty() { Ok(style) } else { style.with_start(start).map_err(|_| damaged()) }
    }

    fn record(&mut self, tag: u8) -> io::Result<Record> {
        let mut kind = self.kind(tag)?;
        let flags = self.byte()?;
        let id = self.id_near(self.previous.0)?;
        let end = time(self.previous.1.as_nanos().checked_add_signed(self.signed()?))?;
        let start = time(end.as_nanos().checked_sub(self.number()?))?;
        self.previous = (id, end);
        if let Kind::Message { arrival, .. } = &mut kind {
            *arrival = time(start.as_nanos().checked_add(arrival.as_nanos()))?;
        }
        let (entity, source) = (self.optional()?, self.source()?);
        let cause = (flags & 2 != 0).then(|| self.id_near(id)).transpose()?;
        let ended_by = (flags & 4 != 0).then(|| self.id_near(id)).transpose()?;
        let (task, pod) = ((flags & 8 != 0).then(|| self.number()).transpose()?, self.pod);
        Ok(Record {
            id,
            start,
            end,
            unfinished: flags & 1 != 0,
            entity,
            kind,
            source,
            cause,
            ended_by,
            task,
            pod,
        })
    }

    /// A message's arrival is still counted from its start.
    fn kind(&mut self, tag: u8) -> io::Result<Kind> {
        Ok(match tag {
            tag::STEP => {
                let flags = usize::from(self.byte()?);
                Kind::Step {
                    step: self.number()?,
                    kind: *STEP_KINDS.get(flags & 3).ok_or_else(damaged)?,
                    state: *STEP_STATES.get(flags >> 2 & 3).ok_or_else(damaged)?,
                    dropped: flags & 16 != 0,
                    name: (flags & 32 != 0).then(|| self.text()).transpose()?,
                }
            }
            tag::WAIT => Kind::Wait {
                what: match self.byte()? {
                    0 => Awaited::Message(self.text()?),
                    1 => Awaited::Sleep,
                    2 => Awaited::Condition,
                    3 => Awaited::Watch,
                    4 => Awaited::Join(self.number()?),
                    5 => Awaited::Component(self.text()?),
                    _ => return Err(damaged()),
                },
            },
            tag::HANDLER => Kind::Handler,
            tag::SUSPENDED => Kind::Suspended,
            tag::MESSAGE => {
                let flags = self.byte()?;
                Kind::Message {
                    name: self.text()?,
                    number: self.number()?,
                    arrival: self.time()?,
                    receiver: self.optional()?,
                    lost: flags & 1 != 0,
                    origin: if flags & 2 != 0 { Some((self.number()?, self.number()?)) } else { None },
                    receiver_task: (flags & 4 != 0).then(|| self.number()).transpose()?,
                    bound_for: (flags & 8 != 0).then(|| self.number()).transpose()?,
                    bytes: (flags & 16 != 0).then(|| self.number()).transpose()?,
                    follows: (flags & 32 != 0).then(|| self.number()).transpose()?,
                }
            }
            tag::REQUEST => Kind::Request { dropped: self.byte()? != 0, name: self.text()? },
            tag::HOLDING => Kind::Holding { resource: self.text()?, units: self.number()? },
            tag::FAULT => Kind::Fault { component: self.text()? },
            tag::LEVEL => Kind::Level { name: self.text()?, value: f64::from_le_bytes(self.bytes()?) },
            tag::SPAN => Kind::Span(self.note()?),
            tag::EVENT => Kind::Event(self.note()?),
            _ => return Err(damaged()),
        })
    }

    fn note(&mut self) -> io::Result<Box<Note>> {
        let mut note = Note { text: self.string()?, level: self.text()?, fields: Vec::new() };
        for _ in 0..self.number::<u64>()? {
            note.fields.push((self.text()?, self.string()?));
        }
        Ok(Box::new(note))
    }

    fn source(&mut self) -> io::Result<Option<Source>> {
        self.optional()?.map(|line| Ok(Source { line: line - 1, file: self.text()? })).transpose()
    }

    fn text(&mut self) -> io::Result<Text> {
        if let Some(place) = self.optional()? {
            return self.table.get(place as usize - 1).cloned().ok_or_else(damaged);
        }
        if self.table.len() == TABLE_SIZE {
            self.table.clear();
        }
        let text = Text::from(&*self.string()?);
        self.table.push(text.clone());
        Ok(text)
    }

    fn string(&mut self) -> io::Result<String> {
        // A damaged length must not decide how much is allocated.
        let (length, mut bytes) = (self.number()?, Vec::new());
        if (self.input.by_ref().take(length).read_to_end(&mut bytes)? as u64) < length {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        String::from_utf8(bytes).map_err(|_| damaged())
    }

    fn id_near(&mut self, other: usize) -> io::Result<usize> {
        (other as i128).saturating_add(self.signed()?).try_into().map_err(|_| damaged())
    }

    fn time(&mut self) -> io::Result<Time> {
        time(Some(self.number()?))
    }

    fn optional(&mut self) -> io::Result<Option<u32>> {
        Ok(Some(self.number()?).filter(|&number| number != 0))
    }

    fn signed(&mut self) -> io::Result<i128> {
        let value: u128 = self.number()?;
        Ok((value >> 1) as i128 ^ -((value & 1) as i128))
    }

    fn number<T: TryFrom<u128>>(&mut self) -> io::Result<T> {
        let mut value = 0;
        for shift in (0..126).step_by(7) {
            let byte = self.byte()?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().map_err(|_| damaged());
            }
        }
        Err(damaged())
    }

    fn byte(&mut self) -> io::Result<u8> {
        self.bytes().map(|[byte]| byte)
    }

    fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = io::Result<Item>;

    fn next(&mut self) -> Option<io::Result<Item>> {
        let item = (!self.ended).then(|| self.item())?;
        self.ended = matches!(item, Err(_) | Ok(Item::End { .. }));
        // A file that breaks off in an item is a killed run's, and is good up to there.
        Some(item).filter(|item| !item.as_ref().is_err_and(|error| error.kind() == ErrorKind::UnexpectedEof))
    }
}
