//! The names under which tokens carry references, and who gives each.

use crate::composed::describe::Name;
use crate::composed::limits::REFERENCES;
use crate::composed::plan::Reference;
use crate::file::FileError;

/// For each name: its first use, the instances that give it, and the servers that it can refer to.
#[derive(Default)]
pub(super) struct References(Vec<(Name, Vec<u32>, Vec<u32>)>);

impl References {
    pub fn number(&mut self, name: &Name) -> Result<usize, FileError> {
        name.check()?;
        match self.0.iter().position(|known| known.0.text == name.text) {
            Some(number) => Ok(number),
            None if self.0.len() == REFERENCES => {
                Err(name.error(format!("a model has at most {REFERENCES} names for references")))
            }
            None => {
                self.0.push((name.clone(), Vec::new(), Vec::new()));
                Ok(self.0.len() - 1)
            }
        }
    }

    /// Notes that `instance` makes the reference `number` refer to `server`.
    pub fn give(&mut self, number: usize, instance: u32, server: u32) {
        let (_, givers, servers) = &mut self.0[number];
        givers.extend((givers.last() != Some(&instance)).then_some(instance));
        servers.push(server);
    }

    /// Each reference, and whether only one instance gives it, so that any client can get any of its servers.
    pub fn finish(self) -> Result<(Vec<Reference>, Vec<bool>), FileError> {
        if let Some((name, ..)) = self.0.iter().find(|known| known.1.is_empty()) {
            let given = self.0.iter().filter(|known| !known.1.is_empty()).map(|known| &known.0.text);
            return Err(name
                .error(format!("nothing gives a token the reference `{name}`"))
                .suggest(&name.text, given)
                .help("a transition gives one with `refer`, and so does an allocator"));
        }
        let finished = self.0.into_iter().map(|(name, givers, mut servers)| {
            servers.sort_unstable();
            servers.dedup();
            (Reference { name: name.text, servers }, givers.len() == 1)
        });
        Ok(finished.unzip())
    }
}
