//! Which variables hold a test library's `expect`, and which name a callback that must stay hard.

use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::semantic::{Scoping, SymbolId};
use rustc_hash::FxHashSet;

use super::Options;
use super::names::{chain, ends_with};

/// The functions whose callback gets Vitest's context.
const TESTS: [&str; 4] = ["test", "it", "beforeEach", "afterEach"];

pub struct Bindings<'s> {
    scoping: &'s Scoping,
    options: &'s Options,
    expects: FxHashSet<SymbolId>,
    /// Variables that hold a test function under another name.
    tests: FxHashSet<SymbolId>,
    /// Variables that hold a library's exports, or a test's context.
    holders: FxHashSet<SymbolId>,
    /// Functions that are passed by name to a call in `hard_inside`.
    pub hard_callbacks: FxHashSet<SymbolId>,
}

pub fn find<'s>(program: &Program, scoping: &'s Scoping, options: &'s Options) -> Bindings<'s> {
    let [expects, tests, holders, hard_callbacks] = Default::default();
    let mut bindings = Bindings { scoping, options, expects, tests, holders, hard_callbacks };
    bindings.visit_program(program);
    bindings
}

impl Bindings<'_> {
    pub fn is_expect(&self, id: &IdentifierReference) -> bool {
        match self.symbol(id) {
            Some(symbol) if !self.scoping.symbol_flags(symbol).is_ambient() => {
                self.expects.contains(&symbol)
            }
            _ => id.name == "expect",
        }
    }

    fn symbol(&self, id: &IdentifierReference) -> Option<SymbolId> {
        self.scoping.get_reference(id.reference_id()).symbol_id()
    }

    fn is_test(&self, id: &IdentifierReference) -> bool {
        TESTS.contains(&id.name.as_str())
            || self.symbol(id).is_some_and(|it| self.tests.contains(&it))
    }

    fn is_library(&self, name: &str) -> bool {
        self.options.libraries.iter().any(|library| library == name)
    }

    /// Whether this has the library's `expect` as its property.
    fn is_holder(&self, value: &Expression) -> bool {
        let names_library = |it: &Expression| matches!(it, Expression::StringLiteral(name) if self.is_library(&name.value));
        match value.get_inner_expression() {
            Expression::Identifier(id) => {
                self.symbol(id).is_some_and(|it| self.holders.contains(&it))
            }
            Expression::AwaitExpression(awaited) => {
                matches!(&awaited.argument, Expression::ImportExpression(it) if names_library(&it.source))
            }
            Expression::CallExpression(call) => {
                let first = call.arguments.first().and_then(Argument::as_expression);
                call.callee.is_specific_id("require") && first.is_some_and(names_library)
            }
            _ => false,
        }
    }

    /// Notes a variable that is given a holder's property.
    fn bind(&mut self, property: &str, variable: Option<&BindingIdentifier>) {
        let symbol = variable.map(BindingIdentifier::symbol_id);
        match property {
            "expect" => self.expects.extend(symbol),
            _ if TESTS.contains(&property) => self.tests.extend(symbol),
            _ => {}
        }
    }

    fn bind_holder(&mut self, pattern: &BindingPattern) {
        match pattern {
            BindingPattern::BindingIdentifier(id) => self.holders.extend([id.symbol_id()]),
            BindingPattern::ObjectPattern(object) => {
                for property in &object.properties {
                    let name = property.key.static_name().filter(|_| !property.computed);
                    self.bind(&name.unwrap_or_default(), property.value.get_binding_identifier());
                }
            }
            _ => {}
        }
    }

    fn note_hard_callbacks(&mut self, mut call: &CallExpression) {
        loop {
            for argument in &call.arguments {
                if let Argument::Identifier(id) = argument {
                    self.hard_callbacks.extend(self.symbol(id));
                }
            }
            let mut link = &call.callee;
            while let Expression::StaticMemberExpression(member) = link {
                link = &member.object;
            }
            let Expression::CallExpression(earlier) = link else { return };
            call = earlier;
        }
    }
}

impl<'a> Visit<'a> for Bindings<'_> {
    fn visit_import_declaration(&mut self, import: &ImportDeclaration<'a>) {
        let from_library = self.is_library(&import.source.value);
        for specifier in import.specifiers.iter().flatten().filter(|_| from_library) {
            match specifier {
                ImportDeclarationSpecifier::ImportSpecifier(it) => {
                    self.bind(&it.imported.name(), Some(&it.local))
                }
                ImportDeclarationSpecifier::ImportDefaultSpecifier(it) => {
                    self.bind(&it.local.name, Some(&it.local))
                }
                ImportDeclarationSpecifier::ImportNamespaceSpecifier(it) => {
                    self.holders.extend([it.local.symbol_id()])
                }
            }
        }
    }

    fn visit_variable_declarator(&mut self, declarator: &VariableDeclarator<'a>) {
        let variable = declarator.id.get_binding_identifier();
        match declarator.init.as_ref().map(Expression::get_inner_expression) {
            Some(init) if self.is_holder(init) => {
                self.bind_holder(&declarator.id);
                // A library may be `expect` itself.
                self.bind(variable.map_or("", |it| &it.name), variable);
            }
            Some(Expression::StaticMemberExpression(member)) if self.is_holder(&member.object) => {
                self.bind(&member.property.name, variable);
            }
            Some(Expression::CallExpression(call))
                if ends_with(&call.callee, "extend")
                    && chain(&call.callee).0.is_some_and(|it| self.is_test(it)) =>
            {
                self.bind("test", variable);
            }
            _ => {}
        }
        walk::walk_variable_declarator(self, declarator);
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        if self.options.hard_inside.iter().any(|name| ends_with(&call.callee, name)) {
            self.note_hard_callbacks(call);
        }
        for argument in &call.arguments {
            let parameters = match argument {
                Argument::ArrowFunctionExpression(it) => &it.params.items,
                Argument::FunctionExpression(it) => &it.params.items,
                _ => continue,
            };
            // `each` passes only its case; `for` passes the context after it.
            let (root, members) = chain(&call.callee);
            if root.is_some_and(|root| self.is_test(root))
                && !members.contains(&"each")
                && let Some(context) = parameters.get(usize::from(members.contains(&"for")))
            {
                self.bind_holder(&context.pattern);
            }
        }
        walk::walk_call_expression(self, call);
    }
}
