//! The grammar of `wait_until!`.

use proc_macro2::Span;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Expr, ExprLet, Ident, Pat, Result, Token, braced, parenthesized};

mod keyword {
    syn::custom_keyword!(at);
    syn::custom_keyword!(interrupt);
    syn::custom_keyword!(timeout);
}

/// Where the messages come from.
#[derive(Clone)]
pub(crate) enum Source {
    /// Filled in by `#[entity]`.
    Entity { inbox: Ident, message_enum: Ident, names: Vec<Ident> },
    /// `in inbox;`
    Explicit(Box<Expr>),
}

/// `pattern [at sent] [if guard] => body [interrupt { arms }]`
pub(crate) struct Arm {
    pub(crate) pattern: Pat,
    pub(crate) sent: Option<Ident>,
    pub(crate) guard: Option<Expr>,
    pub(crate) action: Action,
}

pub(crate) struct Action {
    pub(crate) body: Expr,
    pub(crate) handlers: Vec<Arm>,
}

/// `timeout(limit) => body [interrupt { arms }]`
pub(crate) struct Timeout {
    pub(crate) span: Span,
    pub(crate) limit: Expr,
    pub(crate) action: Action,
}

pub(crate) struct Wait {
    pub(crate) source: Source,
    pub(crate) arms: Vec<Arm>,
    pub(crate) timeout: Option<Timeout>,
}

impl Parse for Source {
    fn parse(input: ParseStream) -> Result<Self> {
        let mut entity = None;
        if input.parse::<Option<Token![@]>>()?.is_some() {
            input.parse::<Ident>()?;
            let context;
            parenthesized!(context in input);
            let (inbox, message_enum, mut names) = (context.parse()?, context.parse()?, Vec::new());
            while !context.is_empty() {
                names.push(context.parse()?);
            }
            entity = Some((inbox, message_enum, names));
        }
        if input.parse::<Option<Token![in]>>()?.is_some() {
            let inbox = input.parse()?;
            input.parse::<Token![;]>()?;
            return Ok(Source::Explicit(inbox));
        }
        match entity {
            Some((inbox, message_enum, names)) if !names.is_empty() => {
                Ok(Source::Entity { inbox, message_enum, names })
            }
            _ => Err(Error::new(
                Span::call_site(),
                "`wait_until!` needs an inbox: put `#[entity(receives(..))]` on this function, or begin with `in inbox;`",
            )),
        }
    }
}

impl Parse for Wait {
    fn parse(input: ParseStream) -> Result<Self> {
        let mut wait = Wait { source: input.parse()?, arms: Vec::new(), timeout: None };
        while !input.is_empty() {
            if !input.peek(keyword::timeout) {
                wait.arms.push(input.parse()?);
                continue;
            }
            let span = input.parse::<keyword::timeout>()?.span;
            if wait.timeout.is_some() {
                return Err(Error::new(span, "a wait has at most one `timeout` arm"));
            }
            let no_length = || Error::new(span, "a timeout needs its length: `timeout(seconds) => ..`");
            if !input.peek(syn::token::Paren) {
                return Err(no_length());
            }
            let limit;
            parenthesized!(limit in input);
            if limit.is_empty() {
                return Err(no_length());
            }
            wait.timeout = Some(Timeout { span, limit: limit.parse()?, action: input.parse()? });
        }
        if wait.arms.is_empty() && wait.timeout.is_none() {
            return Err(Error::new(Span::call_site(), "a wait with no arms would never end"));
        }
        Ok(wait)
    }
}

impl Parse for Arm {
    fn parse(input: ParseStream) -> Result<Self> {
        let pattern = Pat::parse_multi_with_leading_vert(input)?;
        let sent = input.parse::<Option<keyword::at>>()?.map(|_| input.parse()).transpose()?;
        let guard = input.parse::<Option<Token![if]>>()?.map(|_| input.parse()).transpose()?;
        if let Some(binding) = guard.as_ref().and_then(find_let) {
            let advice =
                "a guard cannot bind names: test with `matches!`, and bind in the pattern or the body";
            return Err(Error::new_spanned(binding.let_token, advice));
        }
        Ok(Arm { pattern, sent, guard, action: input.parse()? })
    }
}

/// A guard runs apart from its body, where a name that it bound would mean some outer variable.
fn find_let(guard: &Expr) -> Option<&ExprLet> {
    match guard {
        Expr::Let(binding) => Some(binding),
        Expr::Binary(chain) => find_let(&chain.left).or_else(|| find_let(&chain.right)),
        _ => None,
    }
}

impl Parse for Action {
    fn parse(input: ParseStream) -> Result<Self> {
        input.parse::<Token![=>]>()?;
        // As in a `match`, a block ends the arm, and is not taken for the start of a longer expression.
        let body = Expr::parse_with_earlier_boundary_rule(input)?;
        let mut needs_comma = !matches!(
            body,
            Expr::Block(_) | Expr::If(_) | Expr::Match(_) | Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_)
        );
        let mut handlers = Vec::new();
        if let Some(keyword) = input.parse::<Option<keyword::interrupt>>()? {
            let arms;
            braced!(arms in input);
            while !arms.is_empty() {
                if arms.peek(keyword::timeout) {
                    return Err(
                        arms.error("only a message can interrupt: to limit a step, wrap it in `timeout(..)`")
                    );
                }
                handlers.push(arms.parse()?);
            }
            if handlers.is_empty() {
                return Err(Error::new(keyword.span, "`interrupt` needs at least one arm"));
            }
            needs_comma = false;
        }
        if input.parse::<Option<Token![,]>>()?.is_none() && needs_comma && !input.is_empty() {
            return Err(input.error("expected `,` or `interrupt` after this arm"));
        }
        if input.peek(keyword::interrupt) && input.peek2(syn::token::Brace) {
            return Err(input.error("`interrupt` follows its arm directly: remove the comma before it"));
        }
        Ok(Action { body, handlers })
    }
}
