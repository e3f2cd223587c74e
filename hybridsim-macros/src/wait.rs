//! What `wait_until!` expands to: one receive, then a `match` on the arm that took the message.

use std::cell::Cell;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Ident, Lifetime, Result};

use crate::escape::Escapes;
use crate::pattern::{translate, variant_bit};
use crate::syntax::{Action, Arm, Source, Timeout, Wait};

/// A name that the user's code cannot see.
fn hidden(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub(crate) fn error_expression(error: &Error) -> TokenStream {
    let error = error.to_compile_error();
    // The macro may stand for an expression, and the braces make several errors one.
    quote!({ #error })
}

/// `depth` counts the expansions that this one is nested in, whose names it must not hide.
pub(crate) fn expand(input: TokenStream, depth: usize) -> Result<TokenStream> {
    let Wait { source, arms, timeout } = syn::parse2(input)?;
    let expansion = Expansion { inbox: hidden(&format!("inbox{depth}")), source, depth };
    let inbox = &expansion.inbox;
    let origin = match &expansion.source {
        Source::Entity { inbox, .. } => quote!(#inbox),
        Source::Explicit(inbox) => quote_spanned!(inbox.span()=> &#inbox),
    };
    let receive = expansion.receive(&arms)?;
    let arms = expansion.dispatch(arms, false)?;
    let taken = hidden("taken");
    let code = match timeout {
        None => quote!({
            let #taken = #receive.taken().await;
            match #taken { #arms }
        }),
        Some(Timeout { span, limit, action }) => {
            let otherwise = expansion.action(action)?;
            let limited = quote_spanned!(span=> ::hybridsim::timeout(#limit, #receive.taken()));
            quote!({
                let #taken = #limited.await;
                match #taken {
                    ::core::result::Result::Ok(#taken) => match #taken { #arms },
                    ::core::result::Result::Err(_) => #otherwise,
                }
            })
        }
    };
    Ok(quote!({
        let #inbox: &::hybridsim::Inbox<_> = #origin;
        #code
    }))
}

struct Expansion {
    inbox: Ident,
    source: Source,
    depth: usize,
}

impl Expansion {
    /// A receive whose guard says which arm accepts a message.
    ///
    /// Every guard notes its answer and then fails. So the patterns bind by value, as the user wrote
    /// them, and yet the message is never moved and can be handed back.
    fn receive(&self, arms: &[Arm]) -> Result<TokenStream> {
        let [message, sent, chosen] = ["message", "sent", "chosen"].map(hidden);
        let variants = Cell::new(0);
        let tests = arms.iter().enumerate().map(|(index, arm)| {
            let pattern = translate(&arm.pattern, &self.source, &variants)?;
            let name_sent = arm.sent.as_ref().map(|name| quote!(let #name = #sent;));
            let choose = quote!(#chosen = ::core::option::Option::Some(#index););
            let choose = arm.guard.as_ref().map_or(choose.clone(), |guard| quote!(if #guard { #choose }));
            Ok(quote!(#pattern if { if #chosen.is_none() { #name_sent #choose } false } => ::core::unreachable!(),))
        });
        let (tests, inbox) = (tests.collect::<Result<TokenStream>>()?, &self.inbox);
        // Without an `if`, the closure runs none of the user's code, and the mailbox can use its fast path.
        let pure = arms.iter().all(|arm| arm.guard.is_none());
        // If the arms leave some variant out, the mailbox is told so, and can pass over those messages without
        // offering them again.
        let (variants, variant_bit) = match &self.source {
            Source::Entity { names, .. }
                if (0..names.len()).any(|it| variants.get() & variant_bit(it) == 0) =>
            {
                (variants.get(), quote!(::hybridsim::Messages::variant_bit))
            }
            _ => (u16::MAX, quote!(|_| u16::MAX)),
        };
        Ok(quote! {
            ::hybridsim::__private::select::<#variants, #pure, _, _, _>(#inbox, #variant_bit, |#message, #sent| {
                #[allow(unused, clippy::all, clippy::pedantic)]
                {
                    let _ = #sent;
                    let mut #chosen = ::core::option::Option::None::<usize>;
                    match #message { #tests #message => (#message, #chosen) }
                }
            })
        })
    }

    /// The arms of a `match` on what the receive took.
    fn dispatch(&self, arms: Vec<Arm>, are_handlers: bool) -> Result<TokenStream> {
        let arms = arms.into_iter().enumerate().map(|(index, Arm { pattern, sent, guard, action })| {
            let pattern = translate(&pattern, &self.source, &Cell::new(0))?;
            let sent = sent.map_or(quote!(_), |name| quote!(#name));
            let body = self.action(action)?;
            // A handler has no value. Saying so of each one puts the error at the user's expression.
            let body = if are_handlers { quote!({ let (): () = #body; }) } else { body };
            // The guard has been decided. It stands here, never run, so that a binding that only it
            // uses is not reported as unused.
            let guard =
                guard.map(|guard| quote!(if ::hybridsim::__private::decided() || { if #guard {} true }));
            Ok(quote!((#index, #pattern, #sent) #guard => #body,))
        });
        let arms = arms.collect::<Result<TokenStream>>()?;
        Ok(quote!(#arms _ => ::core::unreachable!(),))
    }

    fn action(&self, Action { body, handlers }: Action) -> Result<TokenStream> {
        if handlers.is_empty() {
            return Ok(quote!(#body));
        }
        let [region, step, taken, outcome, value] =
            ["region", "step", "taken", "outcome", "value"].map(hidden);
        let made = Lifetime::new(&format!("'made{}", self.depth), Span::mixed_site());
        let receive = self.receive(&handlers)?;
        let inner =
            Expansion { inbox: self.inbox.clone(), source: self.source.clone(), depth: self.depth + 1 };
        let handlers = inner.dispatch(handlers, true)?;

        let mut escapes = Escapes::new(self.depth, expand);
        let body = escapes.rewrite(body, false)?;
        let handlers = escapes.rewrite(syn::parse2(quote!(match #taken { #handlers }))?, true)?;
        let (done, resume) = (escapes.leave(&quote!(Done(#value))), escapes.leave(&quote!(Resume)));
        let (flow_enum, jumps) = escapes.finish();
        let Escapes { exit, flow, .. } = &escapes;
        // Without a restart the step is made once, so it may consume what the arm has bound.
        let restart =
            escapes.restarts.then(|| quote!(::core::result::Result::Ok(#flow::Restart) => continue #made,));

        // This never returns. It only ties the type of each block to that of the function. See `Exit::returned`.
        let pin_return =
            quote!(if let ::core::option::Option::Some(#value) = #exit.returned() { return #value; });

        Ok(quote!({
            #[allow(dead_code)]
            #flow_enum
            let #exit = ::hybridsim::__private::Exit::new();
            #pin_return
            #[allow(unreachable_code, unused_labels, clippy::never_loop, clippy::diverging_sub_expression, clippy::let_unit_value)]
            let #outcome = #made: loop {
                let #region = ::hybridsim::__private::Region::open().await;
                let #step = #exit.step(async { #pin_return let #value = #body; #done });
                let mut #step = ::core::pin::pin!(#step);
                loop {
                    let #outcome = #region.run(#step.as_mut(), #receive).await;
                    let #taken = match #outcome {
                        ::core::result::Result::Ok(#outcome) => break #made #outcome,
                        ::core::result::Result::Err(#taken) => #taken,
                    };
                    match #region.handle(#exit.catch(async { #pin_return let #taken = #taken; #handlers; #resume })).await {
                        ::core::result::Result::Ok(#flow::Resume) => {}
                        #restart
                        #outcome => break #made #outcome,
                    }
                }
            };
            ::hybridsim::__private::cross_edge().await;
            #[allow(unreachable_code)]
            match #outcome {
                ::core::result::Result::Ok(#flow::Done(#value)) => #value,
                #jumps
                ::core::result::Result::Err(#value) => return #value,
                ::core::result::Result::Ok(#flow::Resume | #flow::Restart) => ::core::unreachable!(),
            }
        }))
    }
}
