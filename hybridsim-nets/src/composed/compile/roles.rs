//! What an instance binds: the objects of its roles, and the servers of its peers.

use std::collections::{HashMap, HashSet};

use super::index::{Bound, Index, Member};
use crate::composed::describe::{Change, Instance, Interface, Name, Transition};
use crate::file::FileError;

/// The maps are only looked up, never iterated.
pub(super) struct Bindings<'a> {
    index: &'a Index<'a>,
    pub member: &'a Member<'a>,
    /// With the name that bound each.
    roles: HashMap<&'a str, (Bound, &'a Name)>,
    peers: HashMap<&'a str, u32>,
}

fn peers_of(transition: &Transition) -> impl Iterator<Item = &Name> {
    let called = transition
        .interface
        .iter()
        .filter_map(|it| if let Interface::Client(peer) = it { Some(peer) } else { None });
    called.chain(
        transition
            .changes
            .iter()
            .filter_map(|it| if let Change::Refer { peer, .. } = it { Some(peer) } else { None }),
    )
}

impl<'a> Bindings<'a> {
    pub fn new(
        index: &'a Index<'a>,
        member: &'a Member<'a>,
        instance: &'a Instance,
    ) -> Result<Bindings<'a>, FileError> {
        let (fragment, name) = (member.layout.fragment, member.name);
        let mut bindings = Bindings { index, member, roles: HashMap::new(), peers: HashMap::new() };
        let declared = Vec::from_iter(fragment.roles.iter().map(|role| role.text.as_str()));
        let wanted = Vec::from_iter(
            fragment.transitions.iter().flat_map(|it| peers_of(&it.1)).map(|it| it.text.as_str()),
        );
        for (what, known, given) in [("role", &declared, &instance.roles), ("peer", &wanted, &instance.peers)]
        {
            let set = HashSet::<&str>::from_iter(known.iter().copied());
            if let Some((stray, _)) = given.iter().find(|(given, _)| !set.contains(given.text.as_str())) {
                let error = stray.error(format!("type `{}` has no {what} `{stray}`", fragment.name));
                return Err(error.suggest(&stray.text, known));
            }
        }
        // The defaults go in first, so that the instance's own bindings replace them.
        for &(role, object) in &fragment.bound {
            bindings.roles.insert(role, (index.target(&object.into())?, name));
        }
        for (role, object) in &instance.roles {
            bindings.roles.insert(&role.text, (index.target(object)?, object));
        }
        for (peer, server) in &instance.peers {
            bindings.peers.insert(&peer.text, index.server(server)?);
        }
        match declared.iter().find(|role| !bindings.roles.contains_key(*role)) {
            Some(role) => Err(name
                .error(format!("instance `{name}` does not bind role `{role}` of type `{}`", fragment.name))
                .help(format!("bind it to an object, as in `roles.{role} = \"NAME\"`"))),
            None => Ok(bindings),
        }
    }

    /// The object of a role, and the name that bound it.
    pub fn role(&self, role: &'a Name) -> Result<(Bound, &'a Name), FileError> {
        let roles = &self.member.layout.fragment.roles;
        match self.roles.get(role.text.as_str()) {
            Some(&found) => Ok(found),
            None if roles.is_empty() => Ok((self.index.target(role)?, role)),
            None => Err(role.unknown("role", roles.iter().map(|role| role.text.as_str()))),
        }
    }

    /// A server: what the instance binds, or else one of its own, or else another instance's.
    pub fn peer(&self, peer: &Name) -> Result<u32, FileError> {
        let Member { name, layout, node, .. } = self.member;
        match self.peers.get(peer.text.as_str()).copied().or_else(|| Some(node + layout.server(&peer.text)?))
        {
            Some(server) => Ok(server),
            // A bare name that is no instance was probably meant as a peer, so the error below asks for its
            // binding.
            None if peer.parts().1.is_some() || self.index.instance(peer).is_ok() => self.index.server(peer),
            None => Err(name
                .error(format!(
                    "instance `{name}` does not bind peer `{peer}` of type `{}`",
                    layout.fragment.name
                ))
                .help(format!(
                    "bind it to a server transition, as in `peers.{peer} = \"INSTANCE.TRANSITION\"`"
                ))),
        }
    }
}
