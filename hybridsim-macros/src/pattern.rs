//! Turning an arm's pattern, which names message types, into a pattern on the entity's enum.

use std::cell::Cell;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Error, Ident, Pat, Path, Result};

use crate::syntax::Source;

/// The bit by which a mailbox knows the variant at `index`. Variants that share one only cost a search.
pub(crate) fn variant_bit(index: usize) -> u16 {
    1 << (index % 16)
}

/// Also adds to `variants` the bits of those that the pattern can match.
pub(crate) fn translate(pattern: &Pat, source: &Source, variants: &Cell<u16>) -> Result<TokenStream> {
    let matches_all = || {
        variants.set(u16::MAX);
        Ok(pattern.to_token_stream())
    };
    let Source::Entity { message_enum, names, .. } = source else { return matches_all() };
    let variant = |name: &Ident| {
        if let Some(index) = names.iter().position(|known| known == name) {
            variants.update(|bits| bits | variant_bit(index));
            return Ok(quote!(#message_enum::#name));
        }
        let known = Vec::from_iter(names.iter().map(|name| format!("`{name}`"))).join(", ");
        Err(Error::new(name.span(), format!("this entity does not receive `{name}`; it receives {known}")))
    };
    // `Command::Stop` is a pattern on the message `Command`.
    let owner = |path: &Path| {
        let mut segments = path.segments.iter().rev().take(2).map(|segment| &segment.ident);
        let fallback = &path.segments[path.segments.len().saturating_sub(2)].ident;
        variant(segments.rfind(|name| names.contains(name)).unwrap_or(fallback))
    };
    let wrapped = |path: &Path| owner(path).map(|variant| quote!(#variant(#pattern)));

    match pattern {
        Pat::Or(cases) => {
            let cases = cases
                .cases
                .iter()
                .map(|case| translate(case, source, variants))
                .collect::<Result<Vec<_>>>()?;
            Ok(quote!(#(#cases)|*))
        }
        Pat::Paren(inner) => translate(&inner.pat, source, variants).map(|inner| quote!((#inner))),
        // The parser cannot tell a unit type from a binding, so the capital letter decides.
        Pat::Ident(bare)
            if bare.subpat.is_none() && bare.ident.to_string().starts_with(char::is_uppercase) =>
        {
            variant(&bare.ident).map(|variant| quote!(#variant(_)))
        }
        Pat::Ident(binding) if binding.subpat.is_none() => matches_all(),
        Pat::Wild(_) => matches_all(),
        Pat::TupleStruct(tuple) => match tuple.path.get_ident() {
            // `Job(x)` matches `x` against the whole message. So the field of a tuple struct is written
            // `Put(Put(x))`.
            Some(name) if tuple.elems.len() == 1 => {
                let (variant, inner) = (variant(name)?, &tuple.elems);
                Ok(quote!(#variant(#inner)))
            }
            _ => wrapped(&tuple.path),
        },
        Pat::Struct(fields) => wrapped(&fields.path),
        Pat::Path(path) => wrapped(&path.path),
        _ => Err(Error::new_spanned(
            pattern,
            "expected a message: `Name`, `Name(pattern)`, `Name { fields }` or `_`",
        )),
    }
}
