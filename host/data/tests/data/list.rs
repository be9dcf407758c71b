use rstest::rstest;
use wasil_data::{Key, List, Node, Position};

fn key(number: u64) -> Key {
    Key::position(number)
}

/// Insertions that keep hitting one gap use up its ranks, again and again.
#[rstest]
#[case::after_the_first(|_| Position::After(key(0)))]
#[case::before_the_last(|_| Position::Before(key(1)))]
#[case::after_the_newest(|n| Position::After(key(if n == 2 { 0 } else { n - 1 })))]
#[case::into_the_middle(|n| if n % 2 == 0 { Position::Before(key(n - 1)) } else { Position::After(key(n - 1)) })]
fn crowded_inserts_keep_order_and_move_nothing_else(#[case] position: fn(u64) -> Position) {
    let mut list = List::ordered();
    let mut model = vec![key(0), key(1)];
    model.iter().for_each(|key| drop(list.insert(key.clone(), Node::new())));
    for number in 2..1500 {
        let before = list.clone();
        list.insert(key(number), Node::new());
        assert!(list.place(&key(number), &position(number)));
        let index = |anchor: Key| model.iter().position(|key| *key == anchor).unwrap();
        let index = match position(number) {
            Position::Before(anchor) => index(anchor),
            Position::After(anchor) => index(anchor) + 1,
            Position::First | Position::Last => unreachable!(),
        };
        model.insert(index, key(number));
        assert_eq!(list.changes_since(&before).len(), 1);
    }
    assert!(list.iter().map(|(key, _)| key).eq(&model));
}
