//! What a compiled schema tells of itself.

use wasil_yang::{Node, NodeId, NodeKind};

use crate::*;

fn names<'s>(nodes: impl Iterator<Item = Node<'s>>) -> Vec<&'s str> {
    nodes.map(Node::name).collect()
}

#[test]
fn data_sees_through_choices_and_has_the_keys_first() {
    let schema = schema(
        "list l { key 'y x'; leaf a { type int8; } leaf x { type int8; }
                  choice h { case one { anyxml c; choice inner { anyxml b; } } }
                  action go; leaf y { type int8; } }",
    );
    let list = schema.find("/l").unwrap();
    assert_eq!(names(list.children()), ["a", "x", "h", "go", "y"]);
    assert_eq!(names(list.data_children()), ["y", "x", "a", "c", "b"]);
    assert!(list.data_children().is_sorted_by_key(Node::order));
    let b = list.child_in_namespace("urn:m", "b").unwrap();
    assert_eq!(b.data_parent(), Some(list));
    assert_eq!(
        names(b.cases().flat_map(|(choice, case)| [choice, case])),
        ["inner", "b", "h", "one"]
    );
    assert_eq!(list.child_in_namespace("urn:other", "b"), None);
    assert_eq!(list.child(list.module_id(), "h"), None);
}

#[test]
fn an_operation_always_has_an_input_and_an_output() {
    let schema = schema("rpc r { output { leaf l { type int8; config true; } } }");
    let rpc = schema.find("/r").unwrap();
    assert_eq!(rpc.input().unwrap().kind(), NodeKind::Input);
    assert_eq!(names(rpc.output().unwrap().data_children()), ["l"]);
    assert!(!rpc.descendants().any(Node::is_config));
}

#[test]
fn a_typedef_hands_down_its_default_units_and_extensions() {
    let schema = schema(
        "extension secret; typedef base { type int8; default 1; units s; m:secret; }
         typedef t { type base; }
         list l { key k; leaf k { type t; } leaf plain { type t; } leaf-list many { type t; }
                  leaf needed { type t; mandatory true; } leaf own { type t; default 2; units h; }
                  leaf member { type union { type t; type string; } } }",
    );
    let leaves = || schema.find("/l").unwrap().children();
    let defaults: Vec<_> = leaves().map(|leaf| leaf.default().and_then(|it| it.as_i64())).collect();
    assert_eq!(defaults, [None, Some(1), Some(1), None, Some(2), None]);
    assert_eq!(leaves().filter_map(Node::units).collect::<String>(), "ssssh");
    assert!(leaves().all(|leaf| leaf.extension("m", "secret").is_some()));
}

#[test]
fn annotations_have_a_type() {
    let metadata = module("ietf-yang-metadata", "extension annotation { argument name; }");
    let user = |body| module("m", &format!("import ietf-yang-metadata {{ prefix md; }} {body}"));
    let schema = compile(&[&metadata, &user("md:annotation age { type uint8; }")]).unwrap();
    let module = schema.module_by_namespace("urn:m").unwrap().id;
    assert_eq!(schema.annotation(module, "age").unwrap().ty.name(), "uint8");
    assert_refused(&[&metadata, &user("md:annotation age;")], "needs a `type`");
}

#[test]
fn a_structure_is_checked_but_is_not_data() {
    let restconf = module("ietf-restconf", "extension yang-data { argument name; }");
    let user = |body| {
        module("m", &format!("import ietf-restconf {{ prefix rc; }} rc:yang-data d {{ {body} }}"))
    };
    let schema = compile(&[&restconf, &user("container c { list l { anyxml a; } }")]).unwrap();
    assert_eq!(schema.nodes().count(), 0);
    assert_refused(&[&restconf, &user("anyxml a;")], "exactly one container");
}

#[test]
fn identities_know_all_their_ancestors() {
    let schema = schema(
        "feature f; identity a; identity b { base a; } identity x; identity c { base b; base x; }
         identity off { base a; if-feature 'not f'; }",
    );
    let a = schema.find_identity(schema.module_by_name("m").unwrap().id, "a").unwrap();
    let derived: Vec<_> = schema.derived_identities(a.id).map(|it| it.name.as_str()).collect();
    assert_eq!(derived, ["b", "c"]);
}

#[test]
fn an_id_from_elsewhere_is_harmless() {
    let schema = schema("container c;");
    let stale = NodeId::from_index(1000);
    assert_eq!(schema.get(stale), None);
    assert_eq!((schema.node(stale).name(), schema.node(stale).children().len()), ("", 0));
}
