//! Finds the variables that hold a test library's `expect`, and those that hold a runner's `test`,
//! `describe`, `beforeEach` or `afterEach`. `lib/transform/babel-bindings.ts` does the same for
//! Babel.

use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::semantic::{Scoping, SymbolId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use super::syntax::{callee_chain, callee_ends_with};

/// The `test` and hooks of these modules are recognised even if `libraries` does not list them.
const RUNNER_MODULES: [&str; 5] =
    ["@jest/globals", "vitest", "@playwright/test", "mocha", "node:test"];
/// Members of `test` and `describe` that take the same arguments, as in `test.only(title, fn)`.
const MODIFIERS: [&str; 10] = [
    "only",
    "skip",
    "todo",
    "concurrent",
    "sequential",
    "shuffle",
    "serial",
    "failing",
    "fails",
    "fail",
];
/// Members that return a function like `test` or `describe`, as in `test.each(cases)(title, fn)`.
const FACTORIES: [&str; 5] = ["each", "for", "skipIf", "runIf", "extend"];
/// Members of `expect` that start a check which is tried until it passes or times out.
const POLLING_MEMBERS: [&str; 2] = ["poll", "element"];

/// What a runner's function defines. An each-hook is `beforeEach` or `afterEach`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Test,
    EachHook,
    Suite,
}

fn role_named(name: &str) -> Option<Role> {
    match name {
        "test" | "it" | "fit" | "specify" => Some(Role::Test),
        "beforeEach" | "afterEach" => Some(Role::EachHook),
        "describe" | "fdescribe" | "suite" | "context" => Some(Role::Suite),
        _ => None,
    }
}

/// An object whose properties are a test API: a module's exports, or a test's context.
#[derive(Clone, Copy)]
struct ApiObject {
    /// Whether checks made with the object's `expect` may be made soft.
    has_expect: bool,
}

pub struct Bindings<'s> {
    scoping: &'s Scoping,
    options: &'s Options,
    expect_variables: FxHashSet<SymbolId>,
    roles: FxHashMap<SymbolId, Role>,
    api_objects: FxHashMap<SymbolId, ApiObject>,
    /// Variables that are declared with a function as their value.
    functions: FxHashSet<SymbolId>,
}

pub fn find_bindings<'s>(
    program: &Program,
    scoping: &'s Scoping,
    options: &'s Options,
) -> Bindings<'s> {
    let (expect_variables, roles, api_objects, functions) = Default::default();
    let mut bindings =
        Bindings { scoping, options, expect_variables, roles, api_objects, functions };
    bindings.visit_program(program);
    bindings
}

impl Bindings<'_> {
    /// Whether `callee` is a test library's `expect`, or its `poll` or `element`.
    pub fn starts_check(&self, callee: &Expression) -> bool {
        let expect = match callee.get_inner_expression() {
            Expression::StaticMemberExpression(it)
                if POLLING_MEMBERS.contains(&it.property.name.as_str()) =>
            {
                it.object.get_inner_expression()
            }
            other => other,
        };
        let Expression::Identifier(id) = expect else { return false };
        self.variable_of(id).map_or(id.name == "expect", |it| self.expect_variables.contains(&it))
    }

    /// Returns what a call of `callee` defines, or `None` if it is not a runner's function. The
    /// call of a factory itself, such as `test.each(cases)`, defines nothing yet.
    pub fn role_of(&self, callee: &Expression) -> Option<Role> {
        let is_factory = FACTORIES.iter().any(|name| callee_ends_with(callee, name));
        self.role_of_chain(callee).filter(|_| !is_factory)
    }

    /// Whether `callee` is a function that the test file defines. Such a function may share its
    /// name with one that `error_flow.rs` recognises, such as React's `act`, but behave otherwise.
    pub fn is_local_function(&self, callee: &Expression) -> bool {
        let symbol = callee.get_identifier_reference().and_then(|id| self.variable_of(id));
        symbol.is_some_and(|it| {
            self.functions.contains(&it) || self.scoping.symbol_flags(it).is_function()
        })
    }

    /// Returns the role of a callee such as `it.only.each`, or `vitest.test.afterEach`.
    fn role_of_chain(&self, callee: &Expression) -> Option<Role> {
        let (root, members) = callee_chain(callee);
        let root = root?;
        let mut members = members.into_iter();
        let first = match self.variable_of(root) {
            None => role_named(&root.name),
            Some(it) if self.roles.contains_key(&it) => Some(self.roles[&it]),
            Some(it) => self.api_objects.get(&it).and_then(|_| role_named(members.next()?)),
        };
        members.try_fold(first?, |role, member| {
            let keeps_role = MODIFIERS.contains(&member) || FACTORIES.contains(&member);
            if keeps_role { Some(role) } else { role_named(member) }
        })
    }

    /// Returns `None` for a global, even one that is declared to TypeScript with `declare`.
    fn variable_of(&self, id: &IdentifierReference) -> Option<SymbolId> {
        let symbol = self.scoping.get_reference(id.reference_id()).symbol_id();
        symbol.filter(|&it| !self.scoping.symbol_flags(it).is_ambient())
    }

    fn api_of_module(&self, name: &str) -> Option<ApiObject> {
        let has_expect = self.options.libraries.iter().any(|library| library == name);
        (has_expect || RUNNER_MODULES.contains(&name)).then_some(ApiObject { has_expect })
    }

    /// Recognises a variable that holds an API object, `require(name)` and `await import(name)`.
    fn api_of_value(&self, value: &Expression) -> Option<ApiObject> {
        let name = match value.get_inner_expression() {
            Expression::Identifier(id) => {
                return self.api_objects.get(&self.variable_of(id)?).copied();
            }
            Expression::AwaitExpression(awaited) => match &awaited.argument {
                Expression::ImportExpression(it) => &it.source,
                _ => return None,
            },
            Expression::CallExpression(call) if call.callee.is_specific_id("require") => {
                call.arguments.first()?.as_expression()?
            }
            _ => return None,
        };
        let Expression::StringLiteral(name) = name else { return None };
        self.api_of_module(&name.value)
    }

    /// Records that `variable` is initialised with a property of an API object.
    fn bind_property(
        &mut self,
        api: ApiObject,
        property: &str,
        variable: Option<&BindingIdentifier>,
    ) {
        let symbol = variable.map(BindingIdentifier::symbol_id);
        self.expect_variables.extend(symbol.filter(|_| api.has_expect && property == "expect"));
        self.roles.extend(symbol.zip(role_named(property)));
    }

    /// Records that a whole API object is assigned to a variable, or is destructured.
    fn bind_api_object(&mut self, api: ApiObject, pattern: &BindingPattern) {
        match pattern {
            BindingPattern::BindingIdentifier(id) => {
                self.api_objects.extend([(id.symbol_id(), api)])
            }
            BindingPattern::ObjectPattern(object) => {
                for property in &object.properties {
                    let name = property.key.static_name().filter(|_| !property.computed);
                    self.bind_property(
                        api,
                        &name.unwrap_or_default(),
                        property.value.get_binding_identifier(),
                    );
                }
            }
            _ => {}
        }
    }
}

impl<'a> Visit<'a> for Bindings<'_> {
    fn visit_import_declaration(&mut self, import: &ImportDeclaration<'a>) {
        let Some(api) = self.api_of_module(&import.source.value) else { return };
        for specifier in import.specifiers.iter().flatten() {
            match specifier {
                ImportDeclarationSpecifier::ImportSpecifier(it) => {
                    self.bind_property(api, &it.imported.name(), Some(&it.local))
                }
                // A default import is recognised by its local name: `import test from 'node:test'`.
                // It may also be an object with all the module's exports: `import chai from 'chai'`.
                ImportDeclarationSpecifier::ImportDefaultSpecifier(it) => {
                    self.api_objects.extend([(it.local.symbol_id(), api)]);
                    self.bind_property(api, &it.local.name, Some(&it.local))
                }
                ImportDeclarationSpecifier::ImportNamespaceSpecifier(it) => {
                    self.api_objects.extend([(it.local.symbol_id(), api)])
                }
            }
        }
    }

    fn visit_variable_declarator(&mut self, declarator: &VariableDeclarator<'a>) {
        let variable = declarator.id.get_binding_identifier();
        let symbol = variable.map(BindingIdentifier::symbol_id);
        match declarator.init.as_ref().map(Expression::get_inner_expression) {
            Some(init) if let Some(api) = self.api_of_value(init) => {
                self.bind_api_object(api, &declarator.id);
                // A module may export the function itself: `const expect = require('expect')`.
                self.bind_property(api, variable.map_or("", |it| &it.name), variable);
            }
            Some(Expression::StaticMemberExpression(member))
                if let Some(api) = self.api_of_value(&member.object) =>
            {
                self.bind_property(api, &member.property.name, variable);
            }
            Some(Expression::CallExpression(call)) if callee_ends_with(&call.callee, "extend") => {
                // `const myTest = test.extend(fixtures)` gives `myTest` the role of `test`.
                self.roles.extend(symbol.zip(self.role_of_chain(&call.callee)));
            }
            Some(init) if init.is_function() => self.functions.extend(symbol),
            _ => {}
        }
        walk::walk_variable_declarator(self, declarator);
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        for argument in &call.arguments {
            let parameters = match argument {
                Argument::ArrowFunctionExpression(it) => &it.params.items,
                Argument::FunctionExpression(it) => &it.params.items,
                _ => continue,
            };
            // Vitest passes a context with `expect` to tests and hooks. `test.each` passes only the
            // case, and `test.for` passes the context after the case.
            let members = callee_chain(&call.callee).1;
            if self.role_of(&call.callee).is_some_and(|role| role != Role::Suite)
                && !members.contains(&"each")
                && let Some(context) = parameters.get(usize::from(members.contains(&"for")))
            {
                self.bind_api_object(ApiObject { has_expect: true }, &context.pattern);
            }
        }
        walk::walk_call_expression(self, call);
    }
}
