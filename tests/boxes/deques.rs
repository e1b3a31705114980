//! Deques: the room that `put` needs, the boxes that each operation moves, and their wiring.

use crate::audit::{Application, TIMER};

const FREE: &str = "match o { case Some(e) => { e = 0; self->first.free(e); } case None => { } }";

/// Spells out the words of a body. `TAKE` makes room, and frees what it takes. `PUT`, `FRONT`,
/// `TRY` and `REPLACE` offer a new box, and free any that comes back.
fn spelt_out(body: &str) -> String {
    let with_new_box = |call: &str| {
        format!(
            "self->first.alloc(&mut o); match o {{ case Some(b) => {{ {call} }} case _ => {{ }} }}"
        )
    };
    body.replace("TAKE", "self->shelf.take(&mut o); FREE")
        .replace("BACK", "self->shelf.take_back(&mut o); FREE")
        .replace("PUT", &with_new_box("self->shelf.put(b);"))
        .replace("FRONT", &with_new_box("self->shelf.put_front(b);"))
        .replace("TRY", &with_new_box("self->shelf.try_put(b, &mut o); FREE"))
        .replace("REPLACE", &with_new_box("self->shelf.replace(b, &mut o); FREE"))
        .replace("FREE", FREE)
}

/// A resource with a deque of two, whose procedure runs `body` and then empties the deque. It has
/// the `methods` as `m0`, `m1` and so on, and `users` tasks call it.
fn shared(attribute: &str, users: usize, body: &str, methods: &[&str]) -> Application {
    let slot = "var o : Option<box u32> = None; self->first.alloc(&mut o); FREE";
    let mut members = format!("procedure work(&mut self, odd : bool) {{ if odd {{ }} {slot}\n");
    members += &format!("{body}\nTAKE TAKE return; }}\n");
    for (at, body) in methods.iter().enumerate() {
        members += &format!("method m{at}(&mut self) -> bool {{ {slot} {body} return true; }}\n");
    }
    let mut text = format!(
        "interface IShelf {{ procedure work(&mut self, odd : bool); }};
        resource class CShelf provides IShelf {{
            first : access Allocator<u32>; shelf : access DequeAccess<u32>;\n{}}};
        task class CUser {{
            tick : sink TimeVal triggers start; keeper : access IShelf; odd : bool;
            action start(&priv self, _now : TimeVal) {{
                self->odd = self->odd == false; self->keeper.work(self->odd); return;
            }}
        }};
        resource rack : Deque<u32; 2>;
        {attribute} resource keeper : CShelf = {{ first <-> first, shelf <-> rack }};\n",
        spelt_out(&members)
    );
    for at in 1..=users {
        text += &format!(
            "emitter tick{at} : {TIMER}; #[priority({at})]
            task user{at} : CUser = {{ tick <- tick{at}, keeper <-> keeper, odd = false }};\n"
        );
    }
    Application::new(&text, [4, 1])
}

#[track_caller]
fn with_methods(expected: &str, body: &str, methods: &[&str]) {
    shared("", 1, body, methods).gives(expected);
}

#[track_caller]
fn alone(expected: &str, body: &str) {
    with_methods(expected, body, &[]);
}

#[test]
fn a_put_needs_a_take_on_every_path() {
    alone("", "TRY TRY TRY TAKE PUT BACK FRONT REPLACE");
    alone("", "if odd { TAKE } else { BACK } PUT");
    alone("", "TAKE if odd { PUT } else { FRONT }");
    for body in [
        "PUT",
        "FRONT",
        "TAKE TAKE PUT PUT",
        "TAKE TRY PUT",
        "TAKE REPLACE PUT",
        "if odd { TAKE } PUT",
        "TAKE if odd { TAKE } else { TRY } PUT",
        "TAKE if odd { TRY } else if odd == false { TAKE } PUT",
    ] {
        alone("E0608", body);
    }
}

#[test]
fn each_turn_of_a_loop_needs_its_own_room() {
    alone("", "for i : u8 in 0 .. 3 { TAKE PUT }");
    alone("", "TAKE for i : u8 in 0 .. 3 { PUT TAKE } PUT");
    alone("", "for i : u8 in 0 .. 3 { TAKE } PUT");
    alone("E0608", "TAKE for i : u8 in 0 .. 3 { PUT }");
    alone("E0608", "for i : u8 in 0 .. 3 { PUT TAKE }");
    alone("E0608", "for i : u8 in 0 .. 3 while odd { TAKE } PUT");
    alone("E0608", "TAKE for i : u8 in 0 .. 3 { for j : u8 in 0 .. 3 { PUT TAKE } TRY }");
}

#[test]
fn room_is_followed_through_methods() {
    let call =
        |body: &str| body.replace("M0", "if self->m0() { }").replace("M1", "if self->m1() { }");
    with_methods("", &call("M0 PUT"), &["TAKE"]);
    with_methods("", &call("TAKE M0"), &[&call("M1"), "PUT"]);
    with_methods("", &call("TAKE M0 PUT"), &[""]);
    with_methods("", "for i : u8 in 0 .. 3 while self->m0() { PUT }", &["TAKE"]);
    with_methods("", "if self->m0() && odd { PUT }", &["TAKE"]);
    with_methods("E0608", "if odd && self->m0() { } PUT", &["TAKE"]);
    with_methods("E0608", &call("M0"), &[&call("M1"), "PUT"]);
    with_methods("E0608", &call("TAKE M0 M0"), &["PUT"]);
    with_methods("E0608", &call("TAKE M0 PUT"), &[&call("M1"), "TRY"]);
    with_methods("E0608", &call("TAKE M0"), &["PUT PUT"]);
    with_methods("E0608", "TAKE let both : [bool; 2] = [self->m0(); 2]; if both[0] { }", &["PUT"]);
    with_methods("E0205", &call("M0"), &[&call("M1"), &call("M0")]);
}

#[test]
fn only_a_lock_keeps_room_from_another_user() {
    shared("", 2, "TAKE PUT", &[]).gives("");
    shared("#[unprotected]", 1, "TAKE PUT", &[]).gives("");
    shared("#[unprotected]", 2, "TRY REPLACE", &[]).gives("");
    shared("#[unprotected]", 2, "TAKE PUT", &[]).gives("E0608");
}

#[test]
fn every_operation_moves_its_box() {
    let with_box = |inside: &str| {
        format!(
            "TAKE self->first.alloc(&mut o);
            match o {{ case Some(b) => {{ {inside} }} case None => {{ }} }}"
        )
    };
    for call in ["put(b);", "put_front(b);", "try_put(b, &mut o); FREE", "replace(b, &mut o); FREE"]
    {
        alone("E0602", &with_box(&format!("self->shelf.{call} b = 1;")));
    }
    let stale = "match &mut o { case Some(w) => { *w = 7; } case None => { } }";
    alone("E0607", &with_box(&format!("self->shelf.put(b); {stale}")));
    alone("", &with_box(&format!("self->shelf.try_put(b, &mut o); {stale} FREE")));
    alone("E0603", &with_box("self->shelf.try_put(b, &mut o);"));
    alone("E0604", "self->shelf.take(&mut o); TAKE");
    alone("E0601", "var p : Option<box u32> = None; self->shelf.take_back(&mut p);");
}

#[test]
fn a_box_keeps_its_pool_in_a_deque() {
    let text = shared("", 1, "", &[]).program;
    let text = text.replace("shelf : access", "other : access Allocator<u32>; shelf : access");
    let text = text.replace("first <-> first", "first <-> first, other <-> second");
    let foreign = "self->other.alloc(&mut o);
        match o { case Some(b) => { self->shelf.put(b); } case None => { } }";
    let text = text.replacen("return; }\n", &format!("{foreign} return; }}\n"), 1);
    Application::new(&text, [1, 1]).gives("E0605 E0605");
}

#[test]
fn a_deque_has_exactly_one_port() {
    let text = shared("", 1, "", &[]).program;
    Application::new(&format!("{text} resource spare : Deque<u32; 1>;"), [1, 1]).gives("E0803");
    let second = format!(
        "{text} resource other : CShelf = {{ first <-> first, shelf <-> rack }};
        emitter tock : {TIMER};
        task late : CUser = {{ tick <- tock, keeper <-> other, odd = false }};"
    );
    Application::new(&second, [1, 1]).gives("E0804");
}
