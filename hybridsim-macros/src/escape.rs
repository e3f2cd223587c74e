//! Control flow out of an interruptible step or a handler.
//!
//! Each of those becomes an `async` block, which `break` and `continue` cannot leave. They are
//! rewritten to leave a note in an `Exit` and wait for ever; the code around the block reads the
//! note, drops the block, and makes the jump. `return` and `?` need no rewriting, because the block
//! has the function's own return type.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Expr, Ident, Item, Label, Lifetime, Macro, Result, Stmt};

/// Expands a `wait_until!` inside a block, so that its jumps can be seen.
pub(crate) type ExpandNested = fn(TokenStream, usize) -> Result<TokenStream>;

#[derive(PartialEq)]
struct Jump {
    is_break: bool,
    label: Option<String>,
    has_value: bool,
}

pub(crate) struct Escapes {
    pub(crate) exit: Ident,
    pub(crate) flow: Ident,
    depth: usize,
    expand_nested: ExpandNested,
    /// Each kind of jump, with its first occurrence less its value.
    jumps: Vec<(Jump, TokenStream)>,
    pub(crate) restarts: bool,
    in_handler: bool,
    loops: usize,
    labels: Vec<String>,
    error: Option<Error>,
}

impl Escapes {
    pub(crate) fn new(depth: usize, expand_nested: ExpandNested) -> Escapes {
        Escapes {
            exit: Ident::new(&format!("exit{depth}"), Span::mixed_site()),
            flow: format_ident!("__Flow{depth}"),
            depth,
            expand_nested,
            jumps: Vec::new(),
            restarts: false,
            in_handler: false,
            loops: 0,
            labels: Vec::new(),
            error: None,
        }
    }

    pub(crate) fn rewrite(&mut self, mut code: Expr, in_handler: bool) -> Result<Expr> {
        self.in_handler = in_handler;
        self.visit_expr_mut(&mut code);
        self.error.take().map_or(Ok(code), Err)
    }

    /// Code that leaves the block with `note`, a variant of the flow enum.
    pub(crate) fn leave(&self, note: &TokenStream) -> TokenStream {
        let Escapes { exit, flow, .. } = self;
        // The empty `match` on `Infallible` gives the expression the type `!`, as the jump had.
        quote!(match #exit.leave(#flow::#note).await {})
    }

    /// The enum of the ways out, and the `match` arms that make the jumps.
    pub(crate) fn finish(&self) -> (TokenStream, TokenStream) {
        let (flow, value) = (&self.flow, Ident::new("value", Span::mixed_site()));
        // Each variant has a type parameter of its own, because the macro cannot know the type of a `break`'s
        // value.
        let names: Vec<Ident> = (0..self.jumps.len()).map(|index| format_ident!("Jump{index}")).collect();
        let arms = self.jumps.iter().zip(&names).map(|((jump, code), name)| {
            let passed = jump.has_value.then_some(&value);
            let pattern = passed.map_or(quote!(()), ToTokens::to_token_stream);
            quote!(::core::result::Result::Ok(#flow::#name(#pattern)) => #code #passed,)
        });
        (
            quote!(enum #flow<Done, #(#names),*> { Done(Done), Resume, Restart, #(#names(#names)),* }),
            quote!(#(#arms)*),
        )
    }

    fn jump(
        &mut self,
        keyword: &dyn ToTokens,
        is_break: bool,
        label: Option<&Lifetime>,
        value: Option<&Expr>,
    ) -> Option<Expr> {
        let jump = Jump { is_break, label: label.map(Lifetime::to_string), has_value: value.is_some() };
        // A jump to a loop or a label inside the block is left as it is.
        if jump.label.as_ref().map_or(self.loops > 0, |label| self.labels.contains(label)) {
            return None;
        }
        let index = self.jumps.iter().position(|known| known.0 == jump).unwrap_or_else(|| {
            self.jumps.push((jump, quote!(#keyword #label)));
            self.jumps.len() - 1
        });
        let name = format_ident!("Jump{index}");
        Some(self.leave_with(&name, value.map(ToTokens::to_token_stream).unwrap_or_default()))
    }

    fn leave_with(&self, variant: &Ident, value: TokenStream) -> Expr {
        let value = if value.is_empty() { quote_spanned!(variant.span()=> ()) } else { value };
        Expr::Verbatim(self.leave(&quote!(#variant(#value))))
    }

    /// What one of our own macros becomes.
    fn expand(&mut self, call: &Macro) -> Result<Option<Expr>> {
        let name = call.path.segments.last().map(|segment| segment.ident.to_string());
        Ok(match name.as_deref() {
            Some("wait_until") => {
                let mut expanded = syn::parse2((self.expand_nested)(call.tokens.clone(), self.depth + 1)?)?;
                self.visit_expr_mut(&mut expanded);
                Some(expanded)
            }
            Some("abandon") if self.in_handler => {
                let mut value: Option<Expr> =
                    (!call.tokens.is_empty()).then(|| call.parse_body()).transpose()?;
                value.iter_mut().for_each(|value| self.visit_expr_mut(value));
                Some(self.leave_with(&Ident::new("Done", call.path.span()), value.into_token_stream()))
            }
            Some("restart") if self.in_handler => {
                if !call.tokens.is_empty() {
                    return Err(Error::new_spanned(&call.tokens, "`restart!` takes no value"));
                }
                self.restarts = true;
                Some(Expr::Verbatim(self.leave(&quote!(Restart))))
            }
            _ => None,
        })
    }

    fn expand_or_note(&mut self, call: &Macro) -> Option<Expr> {
        self.expand(call).map_err(|error| self.error = Some(error)).ok()?
    }

    fn inside(&mut self, label: Option<&Label>, is_loop: bool, visit: impl FnOnce(&mut Self)) {
        let labels = self.labels.len();
        self.labels.extend(label.map(|label| label.name.to_string()));
        self.loops += usize::from(is_loop);
        visit(self);
        self.loops -= usize::from(is_loop);
        self.labels.truncate(labels);
    }
}

impl VisitMut for Escapes {
    fn visit_expr_mut(&mut self, code: &mut Expr) {
        let mut replacement = None;
        match code {
            Expr::Break(jump) => {
                jump.expr.iter_mut().for_each(|value| self.visit_expr_mut(value));
                replacement = self.jump(&jump.break_token, true, jump.label.as_ref(), jump.expr.as_deref());
            }
            Expr::Continue(jump) => {
                replacement = self.jump(&jump.continue_token, false, jump.label.as_ref(), None)
            }
            Expr::Macro(call) => replacement = self.expand_or_note(&call.mac),
            Expr::Loop(it) => self.inside(it.label.as_ref(), true, |this| this.visit_block_mut(&mut it.body)),
            Expr::Block(it) => {
                self.inside(it.label.as_ref(), false, |this| this.visit_block_mut(&mut it.block))
            }
            Expr::While(it) => self.inside(it.label.as_ref(), true, |this| {
                this.visit_expr_mut(&mut it.cond);
                this.visit_block_mut(&mut it.body);
            }),
            Expr::ForLoop(it) => {
                // The iterator is evaluated outside the loop, so a `break` there leaves an outer one.
                self.visit_expr_mut(&mut it.expr);
                self.inside(it.label.as_ref(), true, |this| this.visit_block_mut(&mut it.body));
            }
            // No jump leaves a closure. An `async` block is entered: it may be a nested step.
            Expr::Closure(_) => {}
            _ => visit_mut::visit_expr_mut(self, code),
        }
        if let Some(replacement) = replacement {
            *code = replacement;
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        let Stmt::Macro(call) = statement else { return visit_mut::visit_stmt_mut(self, statement) };
        if let Some(code) = self.expand_or_note(&call.mac) {
            *statement = Stmt::Expr(code, call.semi_token);
        }
    }

    // No jump leaves a nested function or other item.
    fn visit_item_mut(&mut self, _: &mut Item) {}
}
