use proptest::prelude::*;
use serde_json::{Value as Json, json};

use super::{
    parse::{LENGTH_LIMIT, NESTING_LIMIT},
    *,
};

fn holds(filter: &str, item: &Json) -> bool {
    Filter::parse(filter).unwrap().matches(item, &Fields::default(), &mut Budget::default()).unwrap()
}

fn refusal(filter: &str) -> String {
    Filter::parse(filter).unwrap_err().to_string()
}

/// In the notation of Ganeti's parser, without the text of patterns.
fn tree(node: &Expression) -> Json {
    let value = |literal: &Literal| match literal {
        Literal::Integer(integer) => json!(integer),
        Literal::Text(text) => json!(text),
    };
    let chain =
        |operator: &str, nodes: &[Expression]| [json!(operator)].into_iter().chain(nodes.iter().map(tree)).collect();
    match node {
        Expression::Or(nodes) => chain("|", nodes),
        Expression::And(nodes) => chain("&", nodes),
        Expression::Not(node) => json!(["!", tree(node)]),
        Expression::Condition(Condition { field, test, .. }) => match test {
            Test::IsTrue => json!(["?", field]),
            Test::Equals(literal) => json!(["==", field, value(literal)]),
            Test::Compares(sides, literal) => {
                let signs: String = sides.iter().map(|&side| ['<', '=', '>'][(side as i8 + 1) as usize]).collect();
                json!([signs, field, value(literal)])
            }
            Test::Contains(literal) => json!(["=[]", field, value(literal)]),
            Test::Matches(_) => json!(["=~", field]),
        },
    }
}

fn comparable(ganetis: &Json) -> Json {
    match ganetis[0].as_str() {
        Some("=~") => json!(["=~", ganetis[1]]),
        Some("!=") => json!(["!", ["==", ganetis[1], ganetis[2]]]),
        Some(_) => ganetis.as_array().unwrap().iter().map(comparable).collect(),
        None => ganetis.clone(),
    }
}

/// Ganeti takes the word after a pattern for its modifiers, drops a pattern's backslashes, and keeps a string's.
const DIFFERENCES: [(&str, &[&str]); 3] = [
    ("name =~ m/web/ and be/vcpus == 1", &["web1.lab.example"]),
    (r"name =~ m/web\d/", &["web1.lab.example"]),
    (r#"disk_template == "dr\"bd" or name == "db1""#, &["db1.lab.example"]),
];

#[test]
fn it_agrees_with_a_real_ganeti_master() {
    let mut answers: Json = serde_json::from_str(include_str!("../../tests/fixtures/filter/answers.json")).unwrap();
    let mut fields = Fields::default();
    fields.add_schema(&json!({"properties": {"name": {"format": "hostname"}, "pnode": {"format": "hostname"}}}));
    for instance in answers["instances"].as_array_mut().unwrap() {
        instance["disk"] = json!({"sizes": instance["disk.sizes"]});
    }
    let select = |filter: &Filter| -> Vec<&str> {
        let instances = answers["instances"].as_array().unwrap().iter();
        let kept = instances.filter(|instance| filter.matches(instance, &fields, &mut Budget::default()).unwrap());
        kept.map(|instance| instance["name"].as_str().unwrap()).collect()
    };
    let cases = answers["cases"].as_array().unwrap();
    assert_eq!(cases.len(), include_str!("../../tests/fixtures/filter/expressions.txt").lines().count());
    for case in cases {
        let text = case["filter"].as_str().unwrap();
        let parsed = Filter::parse(text);
        if let Some((_, names)) = DIFFERENCES.iter().find(|(different, _)| *different == text) {
            assert_eq!(select(&parsed.unwrap()), *names, "{text}");
            continue;
        }
        assert_eq!(parsed.as_ref().map_or(Json::Null, |filter| tree(&filter.0)), comparable(&case["tree"]), "{text}");
        if let Ok(filter) = parsed {
            // Where Ganeti says that no instance has the name, there is no list.
            let names = case["names"].as_array().into_iter().flatten();
            let mut names: Vec<&str> = names.map(|name| name.as_str().unwrap()).collect();
            names.sort_unstable();
            assert_eq!(select(&filter), names, "{text}");
        }
    }
}

#[test]
fn an_error_has_its_position_in_characters() {
    for (filter, expected) in [
        ("", "1: expected a field, found the end"),
        ("a == 'é' AND b", "10: expected an operator, \"and\" or \"or\", found AND"),
        ("a == web1", "6: expected an integer or a quoted string, found web1"),
        ("a > 1.5", "5: expected an integer or a quoted string, found 1.5"),
        ("(a or b", "8: expected \")\", found the end"),
        ("a == \"x\\\"", "6: this \" is not closed"),
        ("a =~ m/x/g", "10: expected the modifier i or s, \"and\" or \"or\", found g"),
        ("a =~ m/(x/", "6: bad regular expression: unclosed group"),
        ("a =~ m/(x)\\1/", "6: bad regular expression: backreferences are not supported"),
        ("a == 1234567890123456789012345678901234567890", "6: the integer is too large"),
        ("a \x1b[2J", "3: expected an operator, \"and\" or \"or\", found \u{fffd}[2J"),
    ] {
        assert_eq!(refusal(filter), format!("filter: position {expected}"));
    }
}

#[test]
fn limits_hold_to_the_character() {
    let long = |length: usize| format!("a == '{}'", "é".repeat(length - 7));
    let deep = |depth: usize| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    assert!(Filter::parse(&long(LENGTH_LIMIT)).is_ok() && Filter::parse(&deep(NESTING_LIMIT)).is_ok());
    assert!(refusal(&long(LENGTH_LIMIT + 1)).contains("position 2049: longer than the limit of 2048"));
    assert!(refusal(&deep(NESTING_LIMIT + 1)).contains("position 33: nested deeper than the limit of 32"));
    assert!(refusal(&("not ".repeat(500) + "a")).contains("nested deeper"));
    assert!(refusal("a =~ m/((x{1000}){1000}){1000}/").contains("256 KiB"));
    assert!(Filter::parse("a =~ m/x{1000}/").is_ok());
    assert!(refusal(&["a =~ m/x{1000}/"; 100].join(" or ")).contains("256 KiB"));
}

#[test]
fn matching_is_linear_and_too_much_of_it_is_refused() {
    assert!(!holds("a =~ m/^(x+x+)+y/", &json!({"a": "x".repeat(5000)})));
    let (filter, item) = (Filter::parse("a =~ m/x{1000}y/").unwrap(), json!({"a": "x".repeat(200_000)}));
    let error = filter.matches(&item, &Fields::default(), &mut Budget::default()).unwrap_err();
    assert!(error.cause.contains("more than the limit"), "{error}");
}

#[test]
fn json_values_are_tested_by_their_type() {
    let item = json!({"ratio": 22.3, "big": u64::MAX, "none": null, "zero": 0, "empty": [], "text": "a\nÉb",
        "map": {"vcpu-ratio": 4.0}, "disks": [{"size": 32}, {"size": 64}]});
    let passing = "ratio > 22; ratio < 23; big > 18446744073709551614; none != 0; absent != 'a'; map; disks; \
        map.vcpu-ratio == 4; 'vcpu-ratio' in map; 'Éb' in text; text =~ m/a.É/s; text =* 'a\\n?b'; \
        disks.size == 32; disks.size > 32; 64 in disks.size";
    let failing = "ratio == 22; none; zero; empty; absent; none == 0; none < 1; none >= 0; zero == '0'; \
        zero =~ m/0/; text =~ m/a.É/; disks.size != 32; disks.size > 64; text.deeper";
    passing.split(';').for_each(|filter| assert!(holds(filter, &item), "{filter}"));
    failing.split(';').for_each(|filter| assert!(!holds(filter, &item), "{filter}"));
}

/// The text of a formula over the fields `a`, `b` and `c`, with no more parentheses than precedence needs; how tightly
/// it binds; and its truth table, a bit for each of the eight items.
fn formula() -> impl Strategy<Value = (String, u8, u8)> {
    let fields = [("a", 0b1010_1010), ("b == 1", 0b1100_1100), ("c != 0", 0b1111_0000)];
    let leaf = prop::sample::select(fields.to_vec()).prop_map(|(text, table)| (text.to_owned(), 3, table));
    leaf.prop_recursive(6, 40, 2, |inner| {
        let within =
            |(text, own, _): &(String, u8, u8), outer| if *own < outer { format!("({text})") } else { text.clone() };
        prop_oneof![
            inner.clone().prop_map(move |a| (format!("not {}", within(&a, 3)), 3, !a.2)),
            (inner.clone(), inner.clone()).prop_map(move |(a, b)| (
                format!("{} and {}", within(&a, 2), within(&b, 2)),
                2,
                a.2 & b.2
            )),
            (inner.clone(), inner).prop_map(|(a, b)| (format!("{}\tor\n{}", a.0, b.0), 1, a.2 | b.2)),
        ]
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_formula_has_its_truth_table((text, _, table) in formula()) {
        for row in 0..8 {
            let item = json!({"a": row & 1, "b": row >> 1 & 1, "c": row >> 2});
            prop_assert_eq!(holds(&text, &item), table >> row & 1 == 1, "{} on {}", text, item);
        }
    }

    #[test]
    fn any_string_can_be_quoted(text in r#"(?s)(["'\\n]|.){0,20}"#, quote in "[\"']") {
        let quoted = format!("{quote}{}{quote}", text.replace('\\', "\\\\").replace(&quote, &format!("\\{quote}")));
        let (same, other) = (json!({"a": text}), json!({"a": format!("x{text}")}));
        let (equality, glob) = (format!("a == {quoted}"), format!("a =* {quoted}"));
        prop_assert!(holds(&equality, &same) && holds(&glob, &same) && !holds(&equality, &other));
    }

    #[test]
    fn integers_compare_as_integers(a: i64, b: i64) {
        for (operator, expected) in [("==", a == b), ("!=", a != b), ("<", a < b), ("<=", a <= b), (">", a > b), (">=", a >= b)] {
            let (filter, item) = (format!("a{operator}{b}"), json!({"a": a}));
            prop_assert_eq!(holds(&filter, &item), expected);
        }
    }

    #[test]
    fn any_text_parses_or_is_refused_at_a_place_in_it(
        text in r#"(a|a\.b|not|and|or|in|m|i|1| |  |==|=~|=\*|!|<|[()'"\\/#^|{}*+-]|\PC){0,24}"#,
    ) {
        match Filter::parse(&text) {
            Ok(_) => drop(holds(&text, &json!({"a": [{"b": "é"}, 1]}))),
            Err(error) => prop_assert!((1..=text.chars().count() + 1).contains(&error.position.unwrap())),
        }
    }
}
