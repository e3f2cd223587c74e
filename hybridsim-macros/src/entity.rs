//! `#[entity]`: the message enum, the typed address, and a function that makes the entity.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Error, FnArg, Ident, ItemFn, Pat, Result, ReturnType, Token, Type, parenthesized};

use crate::pattern::variant_bit;

/// A message type, and the name that arms know it by.
struct Message {
    name: Ident,
    ty: Type,
}

impl Parse for Message {
    fn parse(input: ParseStream) -> Result<Self> {
        if input.peek2(Token![=]) {
            let name = input.parse()?;
            input.parse::<Token![=]>()?;
            return Ok(Message { name, ty: input.parse()? });
        }
        let ty: Type = input.parse()?;
        let mut inner = &ty;
        // A type that comes through a `macro_rules!` is wrapped in an invisible group.
        while let Type::Group(group) = inner {
            inner = &group.elem;
        }
        let last = if let Type::Path(path) = inner { path.path.segments.last() } else { None };
        // In a pattern, a lower-case name would bind every message instead of naming this type.
        match last.filter(|last| last.ident.to_string().starts_with(char::is_uppercase)) {
            Some(last) => Ok(Message { name: last.ident.clone(), ty }),
            None => Err(Error::new_spanned(
                ty,
                "this type needs a capitalised name for its arms: write `Name = Type`",
            )),
        }
    }
}

struct Arguments(Vec<Message>);

impl Parse for Arguments {
    fn parse(input: ParseStream) -> Result<Self> {
        if input.is_empty() {
            return Ok(Arguments(Vec::new()));
        }
        let keyword: Ident = input.parse()?;
        if keyword != "receives" || !input.peek(syn::token::Paren) {
            return Err(Error::new_spanned(keyword, "expected `receives(Type, ..)`"));
        }
        let list;
        parenthesized!(list in input);
        let messages = Vec::from_iter(Punctuated::<Message, Token![,]>::parse_terminated(&list)?);
        input.parse::<Option<Token![,]>>()?;
        let text = |message: &Message| message.ty.to_token_stream().to_string();
        for (index, message) in messages.iter().enumerate() {
            if messages[..index].iter().any(|earlier| text(earlier) == text(message)) {
                return Err(Error::new_spanned(
                    &message.ty,
                    "this type is listed twice, so a send could not choose its arm",
                ));
            }
            if messages[..index].iter().any(|earlier| earlier.name == message.name) {
                return Err(Error::new_spanned(
                    &message.name,
                    "two messages have this name: write `Name = Type` for one",
                ));
            }
        }
        Ok(Arguments(messages))
    }
}

pub(crate) fn expand(arguments: TokenStream, function: TokenStream) -> Result<TokenStream> {
    let Arguments(messages) = syn::parse2(arguments)?;
    let ItemFn { attrs, vis, mut sig, block, .. } = syn::parse2(function)?;
    if sig.asyncness.take().is_none() {
        return Err(Error::new_spanned(sig.fn_token, "an entity is an `async fn`"));
    }
    // The enum is declared outside the function, where its type parameters do not exist.
    for (Message { ty, .. }, parameter) in
        messages.iter().flat_map(|message| sig.generics.type_params().map(move |it| (message, &it.ident)))
    {
        if mentions(ty.to_token_stream(), &parameter.to_string()) {
            let advice = format!(
                "a message type cannot depend on `{parameter}`: for a generic message, take an `Inbox` as an argument"
            );
            return Err(Error::new_spanned(ty, advice));
        }
    }
    let bindings = capture_arguments(&mut sig.inputs)?;
    let output = match std::mem::replace(&mut sig.output, ReturnType::Default) {
        ReturnType::Default => quote!(()),
        // A bound cannot name `!`.
        ReturnType::Type(_, ty) if matches!(*ty, Type::Never(_)) => quote!(::core::convert::Infallible),
        ReturnType::Type(_, ty) => ty.into_token_stream(),
    };
    let where_clause = sig.generics.where_clause.take();

    let title = camel_case(&sig.ident);
    let message_enum = format_ident!("{title}Message", span = sig.ident.span());
    let addr_type = format_ident!("{title}Addr", span = sig.ident.span());
    // `mixed_site` hides these names from the user's code, which may have an `inbox` of its own.
    let [inbox, addr, part, id] =
        ["inbox", "addr", "part", "id"].map(|name| Ident::new(name, Span::mixed_site()));
    let names: Vec<&Ident> = messages.iter().map(|message| &message.name).collect();
    let body = inject(block.into_token_stream(), &quote!(@entity(#inbox #message_enum #(#names)*)));
    // An early return of the declared type lets `?` and coercions in the body be inferred.
    let pin_output = (!mentions(output.clone(), "impl")).then(|| {
        quote! {
            #[allow(unreachable_code, clippy::all, clippy::pedantic)]
            if false {
                let output: #output = unreachable!();
                return output;
            }
        }
    });
    let future = quote!(impl ::core::future::Future<Output = #output>);

    if messages.is_empty() {
        return Ok(quote! {
            #(#attrs)*
            #vis #sig -> ::hybridsim::Blueprint<#future> #where_clause {
                ::hybridsim::__private::blueprint((), async move { #pin_output #bindings #body })
            }
        });
    }

    let types: Vec<&Type> = messages.iter().map(|message| &message.ty).collect();
    let receives = messages.iter().map(|Message { name, ty }| {
        quote_spanned! {ty.span()=>
            impl ::hybridsim::Receives<#ty> for #message_enum {
                #[inline]
                fn from_message(message: #ty) -> Self {
                    Self::#name(message)
                }
            }
        }
    });
    let many = names.len() > 2;
    let bits = (0..names.len()).map(variant_bit);
    let enum_doc = format!("The messages that [`{}`] receives.", sig.ident.unraw());
    let addr_doc = format!("The address of a [`{}`] entity.", sig.ident.unraw());
    Ok(quote! {
        #[doc = #enum_doc]
        #[allow(dead_code, missing_docs, clippy::large_enum_variant, clippy::enum_variant_names)]
        #vis enum #message_enum { #(#names(#types)),* }

        #[doc = #addr_doc]
        #[allow(dead_code)]
        #vis type #addr_type = ::hybridsim::EntityAddr<#message_enum>;

        #(#receives)*

        impl ::hybridsim::Messages for #message_enum {
            #[inline]
            #[allow(clippy::collapsible_if)]
            fn wrap(#part: &mut dyn ::core::any::Any) -> ::core::option::Option<Self> {
                // Each try of a downcast is a virtual call, so among many types the right one is found first.
                let #id = #many.then(|| ::core::any::Any::type_id(&*#part));
                #(if #id.is_none_or(|#id| #id == ::core::any::TypeId::of::<::core::option::Option<#types>>()) {
                    if let ::core::option::Option::Some(#part) = #part.downcast_mut::<::core::option::Option<#types>>() {
                        return #part.take().map(Self::#names);
                    }
                })*
                ::core::option::Option::None
            }

            fn name(&self) -> &'static str {
                match self {
                    #(Self::#names(_) => ::core::stringify!(#names),)*
                }
            }

            #[inline]
            fn variant_bit(&self) -> u16 {
                match self {
                    #(Self::#names(_) => #bits,)*
                }
            }
        }

        #(#attrs)*
        #vis #sig -> ::hybridsim::Blueprint<#future, #addr_type> #where_clause {
            let #inbox = ::hybridsim::__private::entity_inbox::<#message_enum>();
            let #addr = ::hybridsim::__private::entity_addr(&#inbox);
            ::hybridsim::__private::receiver(#addr, async move {
                #pin_output
                #bindings
                #[allow(unused_variables)]
                let #inbox = &#inbox;
                #body
            })
        }
    })
}

/// Gives every argument a plain name, and returns statements that bind the user's patterns. As in an
/// `async fn`, the future then owns even the arguments that it never uses.
fn capture_arguments(arguments: &mut Punctuated<FnArg, Token![,]>) -> Result<TokenStream> {
    let mut bindings = TokenStream::new();
    for (index, argument) in arguments.iter_mut().enumerate() {
        let FnArg::Typed(argument) = argument else {
            return Err(Error::new_spanned(
                argument,
                "an entity is a free function: pass the value as an argument",
            ));
        };
        if let Type::Reference(reference) = &*argument.ty
            && reference.lifetime.as_ref().is_none_or(|lifetime| lifetime.ident != "static")
        {
            let advice = "an entity outlives its caller, so it cannot borrow: pass an owned value, an `Rc` or a `&'static`";
            return Err(Error::new_spanned(reference, advice));
        }
        let name = match &*argument.pat {
            Pat::Ident(plain) => plain.ident.clone(),
            _ => Ident::new(&format!("argument{index}"), Span::mixed_site()),
        };
        let pattern = std::mem::replace(&mut *argument.pat, syn::parse_quote!(#name));
        let owned = Ident::new("owned", Span::mixed_site());
        let attributes = &argument.attrs;
        bindings.extend(quote! {
            #(#attributes)*
            #[allow(unused_mut)]
            let mut #owned = #name;
            #(#attributes)*
            let #pattern = #owned;
        });
    }
    Ok(bindings)
}

/// Puts `context` at the start of every `wait_until!`, `me!` and `inbox!` in `tokens`.
fn inject(tokens: TokenStream, context: &TokenStream) -> TokenStream {
    let mut output: Vec<TokenTree> = Vec::new();
    for token in tokens {
        let TokenTree::Group(group) = &token else {
            output.push(token);
            continue;
        };
        // This works on tokens and not on the syntax tree, so it also reaches calls inside other macros.
        let mut inside = inject(group.stream(), context);
        let nested_entity = group.stream().into_iter().next().is_some_and(|first| first.to_string() == "@");
        if let [.., TokenTree::Ident(name), TokenTree::Punct(bang)] = &output[..]
            && bang.as_char() == '!'
            && ["wait_until", "me", "inbox"].iter().any(|ours| name == ours)
        {
            // An entity declared inside another replaces the outer one's context.
            let own = inside.into_iter().skip(if nested_entity { 3 } else { 0 });
            inside = context.clone().into_iter().chain(own).collect();
        }
        let mut rebuilt = Group::new(group.delimiter(), inside);
        rebuilt.set_span(group.span());
        output.push(rebuilt.into());
    }
    output.into_iter().collect()
}

fn mentions(tokens: TokenStream, word: &str) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => mentions(group.stream(), word),
        token => token.to_string() == word,
    })
}

fn camel_case(name: &Ident) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    name.unraw().to_string().split('_').map(capitalised).collect()
}
