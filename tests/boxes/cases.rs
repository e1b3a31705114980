//! Each way to reach a box, used soundly and not. A program with no report is run and audited.

use crate::audit::{Application, TIMER};

/// Frees the box in `o`, which stays `Some`.
const EMPTY: &str = "match o { case Some(e) => { e = 0; self->first.free(e); } case None => { } }";
const FILL: &str = "self->first.alloc(&mut o);";
const WRITE: &str = "match &mut o { case Some(w) => { *w = 7; } case None => { } }";
const LEND: &str = "self->helper.work(&mut o);";
const SLOT: &str = "slot : &mut Option<box u32>";
const TWO_SLOTS: &str = "slot : &mut Option<box u32>, other : &mut Option<box u32>";
const WRITE_SLOT: &str = "match slot { case Some(v) => { *v = 7; } case None => { } }";

/// The `access` ports that a body uses, as fields and as connections.
fn ports(body: &str, helper: &str) -> (String, String) {
    let all = [
        ("first", "Allocator<u32>", "first"),
        ("second", "Allocator<u32>", "second"),
        ("helper", "IHelper", helper),
    ];
    let mut fields = String::new();
    let mut connections = String::new();
    for (port, ty, peer) in all {
        if body.contains(&format!("self->{port}.")) {
            fields += &format!("{port} : access {ty};\n");
            connections += &format!("{port} <-> {peer}, ");
        }
    }
    (fields, connections)
}

/// A task that runs `action` with the option `o` declared. Its port `helper` leads to the first of
/// `procedures`, whose own leads to the second, and so on. They all take `params`. In `action`,
/// the words `FILL`, `EMPTY`, `WRITE` and `LEND` stand for the constants of those names.
fn application(action: &str, params: &str, procedures: &[&str]) -> Application {
    let action = action.replace("FILL", FILL).replace("EMPTY", EMPTY);
    let action = &action.replace("WRITE", WRITE).replace("LEND", LEND);
    let mut text = String::new();
    if !procedures.is_empty() {
        text += &format!("interface IHelper {{ procedure work(&mut self, {params}); }};\n");
    }
    for (at, body) in procedures.iter().enumerate().rev() {
        let (fields, connections) = ports(body, &format!("helper{}", at + 1));
        text += &format!(
            "resource class CHelper{at} provides IHelper {{\n{fields}calls : u32;
            procedure work(&mut self, {params}) {{
            self->calls = self->calls + 1;\n{body}\nreturn;\n}}\n}};
            resource helper{at} : CHelper{at} = {{ {connections}calls = 0 }};\n"
        );
    }
    let (fields, connections) = ports(action, "helper0");
    text += &format!(
        "task class CWorker {{\ntick : sink TimeVal triggers start;\n{fields}odd : bool;
        action start(&priv self, _now : TimeVal) -> Status<i32> {{
        let done : Status<i32> = Success;\nself->odd = self->odd == false;
        var o : Option<box u32> = None;\n{action}\nreturn done;\n}}\n}};
        emitter tick : {TIMER};
        #[priority(1)]\ntask worker : CWorker = {{ {connections}odd = false, tick <- tick }};"
    );
    Application::new(&text, [2, 1])
}

/// `expected` lists the codes of the reports.
#[track_caller]
fn with_helpers(expected: &str, action: &str, params: &str, procedures: &[&str]) {
    application(action, params, procedures).gives(expected);
}

#[track_caller]
fn alone(expected: &str, action: &str) {
    with_helpers(expected, action, "", &[]);
}

#[test]
fn an_emptied_option_does_not_lend_its_box() {
    alone("E0607", "FILL EMPTY WRITE");
    alone("E0607", "FILL EMPTY match &o { case Some(r) => { if *r == 1 { } } case None => { } }");
    alone("E0607", "FILL EMPTY if self->odd { o = None; } WRITE");
    alone("E0607", "for i : u8 in 0 .. 2 { WRITE FILL EMPTY }");
    alone("E0607", "FILL EMPTY for i : u8 in 0 .. 2 while self->odd { o = None; } WRITE");
    alone("", "WRITE FILL WRITE EMPTY");
    alone("", "FILL EMPTY o = None; WRITE FILL WRITE EMPTY");
    alone("", "FILL EMPTY for i : u8 in 0 .. 2 { o = None; } WRITE");
    alone("", "FILL EMPTY match &o { case Some(_gone) => { } case None => { } }");
    alone("", "FILL if self->odd { EMPTY FILL } WRITE EMPTY");
    alone("W0002", "FILL EMPTY if false { WRITE }");
}

#[test]
fn an_option_and_its_binders_follow_their_box() {
    let taken = |inside: &str| {
        format!("FILL match o {{ case Some(b) => {{ {inside} }} case None => {{ WRITE }} }}")
    };
    let free = "b = 0; self->first.free(b);";
    let borrowed = |inside: &str| {
        taken(&format!(
            "match &mut o {{ case Some(r) => {{ {inside} }} case None => {{ {free} }} }}"
        ))
    };
    alone("", &taken(&format!("WRITE {free}")));
    alone("E0607", &taken(&format!("{free} WRITE")));
    alone("", &borrowed(&format!("*r = 7; {free}")));
    alone("E0607", &borrowed(&format!("{free} *r = 7;")));
    let stored = |before: &str, after: &str| {
        let empty = EMPTY.replace("match o", "match p");
        taken(&format!("var p : Option<box u32> = None; p = Some(b); {before} {empty} {after}"))
    };
    alone("", &stored("WRITE", ""));
    alone("E0607", &stored("", "WRITE"));
    alone("", &taken("o = Some(b); WRITE EMPTY"));
}

#[test]
fn a_procedure_does_not_overwrite_a_box() {
    for write in ["*slot = None;", "self->first.alloc(slot);", "self->first.alloc(&mut *slot);"] {
        with_helpers("E0606", "FILL LEND EMPTY", SLOT, &[write]);
        with_helpers("E0606", "FILL LEND EMPTY", SLOT, &["self->helper.work(slot);", write]);
        with_helpers(
            "E0606",
            "FILL LEND EMPTY",
            SLOT,
            &[&format!("if *slot is Some {{ {write} }}")],
        );
        with_helpers(
            "E0606",
            "FILL LEND EMPTY",
            SLOT,
            &[&format!("if *slot is None || self->calls == 1 {{ {write} }}")],
        );
        for guarded in [
            format!("if *slot is None {{ {write} }}"),
            format!("if *slot is Some {{ }} else {{ {write} }}"),
            format!("if (*slot is Some) == false && self->calls > 1 {{ {write} }}"),
            format!("match slot {{ case Some(v) => {{ *v = 7; }} case _ => {{ {write} }} }}"),
            format!("for i : u8 in 0 .. 3 while *slot is None {{ {write} }}"),
        ] {
            with_helpers("", "FILL LEND EMPTY", SLOT, &[&guarded]);
        }
    }
    with_helpers("", "LEND FILL EMPTY LEND WRITE", SLOT, &["*slot = None;"]);
    with_helpers(
        "",
        "FILL match &o { case Some(_b) => { } case _ => { LEND } } EMPTY",
        SLOT,
        &["self->first.alloc(slot);"],
    );
}

#[test]
fn a_box_that_a_procedure_stores_is_not_forgotten() {
    let fill = "self->first.alloc(slot);";
    with_helpers("E0606", "FILL EMPTY LEND", SLOT, &[fill]);
    with_helpers("E0606", "LEND FILL EMPTY", SLOT, &[fill]);
    with_helpers("E0606", "FILL EMPTY LEND o = None;", SLOT, &[fill]);
    with_helpers(
        "E0605",
        "FILL LEND EMPTY",
        SLOT,
        &["if *slot is None { self->second.alloc(slot); }"],
    );
    let give = |pool: &str| {
        format!(
            "FILL var p : Option<box u32> = None; self->{pool}.alloc(&mut p);
            match p {{ case Some(b) => {{ self->helper.work(&mut o, b); }}
            case None => {{ }} }} EMPTY"
        )
    };
    let store = |pool: &str| {
        format!("if *slot is None {{ *slot = Some(b); }} else {{ b = 0; self->{pool}.free(b); }}")
    };
    let params = &format!("{SLOT}, b : box u32");
    with_helpers("", &give("first"), params, &[&store("first")]);
    with_helpers("E0605", &give("second"), params, &[&store("second")]);
    with_helpers("E0606", &give("first"), params, &["*slot = Some(b);"]);
}

#[test]
fn a_procedure_hands_a_box_back() {
    let fill = "self->first.alloc(slot);";
    let sometimes = "if self->calls == 1 { self->first.alloc(slot); }";
    let always = "if self->calls == 1 { self->first.alloc(slot); } else { *slot = None; }";
    with_helpers("", "LEND WRITE EMPTY", SLOT, &[fill]);
    with_helpers("", "LEND EMPTY", SLOT, &["self->helper.work(slot);", fill]);
    with_helpers("", "for i : u8 in 0 .. 3 { LEND EMPTY }", SLOT, &[always]);
    with_helpers("", "if self->odd { LEND } else { FILL } EMPTY", SLOT, &[fill]);
    with_helpers("", "if self->odd { LEND } EMPTY", SLOT, &[fill]);
    with_helpers("", "LEND EMPTY o = None; LEND EMPTY", SLOT, &[sometimes]);
    with_helpers("E0602", "LEND EMPTY LEND EMPTY", SLOT, &[sometimes]);
    with_helpers("E0602", "for i : u8 in 0 .. 3 { LEND EMPTY }", SLOT, &[sometimes]);
    with_helpers("E0602", "FILL EMPTY if self->odd { LEND } EMPTY", SLOT, &[fill]);
    with_helpers("E0604", "LEND EMPTY EMPTY", SLOT, &[fill]);
    with_helpers("E0605", "LEND EMPTY", SLOT, &["self->second.alloc(slot);"]);
    with_helpers("E0606", "LEND", SLOT, &[fill]);
    with_helpers("E0606", "LEND LEND EMPTY", SLOT, &[fill]);
    with_helpers("E0606", "LEND if self->odd { EMPTY }", SLOT, &[fill]);
    with_helpers("E0606", "LEND EMPTY", SLOT, &[&format!("{fill} {fill}")]);
}

#[test]
fn lending_an_option_does_not_bring_its_old_box_back() {
    let idle = ["if *slot is None { }"];
    let taken = |inside: &str| {
        format!("FILL match o {{ case Some(b) => {{ {inside} }} case None => {{ }} }}")
    };
    with_helpers("E0602", &taken("LEND EMPTY self->first.free(b);"), SLOT, &idle);
    let dropped = taken("var p : Option<box u32> = None; p = Some(b); if p is Some { }");
    with_helpers("W0011 E0602", &format!("{dropped} LEND EMPTY"), SLOT, &idle);
}

#[test]
fn a_variant_as_an_argument_moves_its_box() {
    let given = |after: &str| {
        format!(
            "FILL match o {{ case Some(b) => {{ self->helper.work(Some(b)); {after} }}
            case None => {{ self->helper.work(None); }} }}"
        )
    };
    let param = "o : Option<box u32>";
    with_helpers("", &given(""), param, &[EMPTY]);
    with_helpers("E0602", &given("self->first.free(b);"), param, &[EMPTY]);
    with_helpers("E0607", &given("WRITE"), param, &[EMPTY]);
    with_helpers("E0605", &given(""), param, &[&EMPTY.replace("first", "second")]);
}

#[test]
fn an_option_and_a_flag_may_get_their_values_late() {
    let late = |action: &str| {
        let action = action.replace("FILL", FILL).replace("EMPTY", EMPTY);
        let action = action.replace("mut o)", "mut p)").replace("match o", "match p");
        format!("FILL EMPTY var p : Option<box u32>; {action}")
    };
    alone("", &late("p = None; FILL EMPTY"));
    alone("E0505", &late("FILL EMPTY"));
    alone("E0601", &late("p = None; FILL"));
    let flag = "var used : bool; if self->odd { FILL EMPTY used = true; } else { used = false; }";
    alone("", &format!("{flag} if used == false {{ WRITE }}"));
    alone("E0607", &format!("{flag} if used {{ WRITE }}"));
}

#[test]
fn a_flag_remembers_a_test() {
    let noted = "var empty : bool = false;
        match slot { case Some(_v) => { } case None => { empty = true; } }";
    let refill = "if empty { self->first.alloc(slot); }";
    for (expected, procedure) in [
        ("", format!("{noted} {refill}")),
        ("", format!("let empty : bool = *slot is None; {refill}")),
        (
            "",
            format!(
                "{noted} for i : u8 in 0 .. 3 while empty {{ {refill} empty = *slot is None; }}"
            ),
        ),
        ("E0606", format!("{noted} for i : u8 in 0 .. 3 {{ {refill} }}")),
        ("E0606", format!("{noted} empty = empty == false; {refill}")),
        ("E0606", format!("{noted} if self->calls == 3 {{ empty = true; }} {refill}")),
    ] {
        with_helpers(expected, "FILL LEND EMPTY", SLOT, &[&procedure]);
    }
    alone("", "let odd : bool = self->odd; if odd { FILL EMPTY } if odd == false { WRITE }");
    alone("E0607", "let odd : bool = self->odd; if odd { FILL EMPTY } if odd != false { WRITE }");

    let params = &format!("{SLOT}, clear : bool");
    let clear = "if clear { *slot = None; }";
    with_helpers(
        "",
        "FILL self->helper.work(&mut o, false); EMPTY self->helper.work(&mut o, true);",
        params,
        &[clear],
    );
    with_helpers("E0606", "FILL self->helper.work(&mut o, self->odd); EMPTY", params, &[clear]);
    let borrowed =
        "var gone : bool = false; FILL EMPTY self->helper.work(&mut gone); if gone { WRITE }";
    with_helpers("E0607", borrowed, "flag : &mut bool", &["*flag = true;"]);
}

/// Forty flags give more paths than are kept apart. The one faulty path must not get lost.
#[test]
fn many_flags_do_not_hide_a_fault() {
    let mut action = String::new();
    for at in 0..40 {
        let fill = FILL.replace("&mut o", &format!("&mut o{at}"));
        let empty = EMPTY.replace("match o", &format!("match o{at}"));
        action += &format!(
            "var o{at} : Option<box u32> = None; let flag{at} : bool = self->odd;
            if flag{at} {{ {fill} {empty} }}"
        );
    }
    let all: Vec<String> = (0..40).map(|at| format!("flag{at}")).collect();
    alone("E0607", &format!("{action} FILL EMPTY if {} {{ WRITE }}", all.join(" && ")));
}

#[test]
fn a_procedure_is_judged_by_the_calls_that_it_gets() {
    let careless = "if *slot is Some { } else { self->first.alloc(slot); *slot = None; }";
    with_helpers("E0606", "FILL LEND EMPTY", SLOT, &[careless]);
    with_helpers("E0606", "FILL LEND LEND EMPTY", SLOT, &["self->helper.work(slot);", careless]);
    with_helpers(
        "",
        "FILL match &o { case None => { } case _ => { LEND } } EMPTY",
        SLOT,
        &[careless],
    );
    with_helpers("E0606 W0002", "FILL if false { LEND } EMPTY", SLOT, &[careless]);
}

#[test]
fn a_procedure_does_not_look_into_an_emptied_option() {
    with_helpers("", "LEND FILL LEND EMPTY", SLOT, &[WRITE_SLOT]);
    with_helpers("E0607", "FILL EMPTY LEND", SLOT, &[WRITE_SLOT]);
    with_helpers("E0607", "FILL EMPTY LEND", SLOT, &["self->helper.work(slot);", WRITE_SLOT]);
    with_helpers("", "FILL EMPTY LEND", SLOT, &["if *slot is Some { self->calls = 0; }"]);
    with_helpers("", "FILL EMPTY LEND", SLOT, &[&format!("*slot = None; {WRITE_SLOT}")]);
    let shared = "slot : &Option<box u32>";
    let read = "match slot { case Some(v) => { self->calls = *v; } case _ => { } }";
    with_helpers("", "FILL self->helper.work(&o); EMPTY", shared, &[read]);
    with_helpers("E0607", "FILL EMPTY self->helper.work(&o);", shared, &[read]);
}

#[test]
fn two_arguments_may_reach_one_box() {
    let params = &format!("o : Option<box u32>, {SLOT}");
    let moved_and_lent = "FILL self->helper.work(o, &mut o);";
    with_helpers("", moved_and_lent, params, &[&format!("{WRITE_SLOT} {EMPTY}")]);
    with_helpers("", moved_and_lent, params, &[&format!("*slot = None; {EMPTY}")]);
    with_helpers("E0607", moved_and_lent, params, &[&format!("{EMPTY} {WRITE_SLOT}")]);
    with_helpers(
        "E0607",
        &format!("{moved_and_lent} WRITE"),
        params,
        &[&format!("{WRITE_SLOT} {EMPTY}")],
    );

    let never = "match &o { case Some(_b) => { if *slot is None { self->first.alloc(slot); } }
        case _ => { } }";
    with_helpers("", moved_and_lent, params, &[&format!("{never} {EMPTY}")]);

    let both = "if *slot is None && *other is None { self->first.alloc(slot); *other = None; }";
    with_helpers(
        "E0606 W0003",
        "FILL self->helper.work(&mut o, &mut o); EMPTY",
        TWO_SLOTS,
        &[both],
    );
    let apart = "FILL var p : Option<box u32> = None; self->first.alloc(&mut p);
        self->helper.work(&mut o, &mut p); EMPTY";
    with_helpers(
        "",
        &format!("{apart} {}", EMPTY.replace("match o", "match p")),
        TWO_SLOTS,
        &[both],
    );

    let free = "b = 0; self->first.free(b);";
    let with_contents = format!(
        "FILL match o {{ case None => {{ }} case Some(b) => {{
            match &mut o {{ case Some(r) => {{ self->helper.work(b, r); }}
            case None => {{ {free} }} }}
        }} }}"
    );
    with_helpers("", &with_contents, "b : box u32, r : &mut u32", &[&format!("*r = 7; {free}")]);
    with_helpers(
        "E0607",
        &with_contents,
        "b : box u32, r : &mut u32",
        &[&format!("{free} *r = 7;")],
    );
}

#[test]
fn a_box_that_is_only_tested_draws_a_warning() {
    alone("W0011", "FILL if o is Some { }");
    alone("W0011", "FILL if self->odd && o is None { } WRITE");
    alone("W0011", "FILL if o is Some { } FILL EMPTY");
    with_helpers(
        "W0011",
        "FILL self->helper.work(o);",
        "o : Option<box u32>",
        &["if o is Some { }"],
    );
    with_helpers("E0606", "FILL if o is Some { } LEND", SLOT, &["*slot = None;"]);
    assert_eq!(application("FILL if o is Some { reboot; } else { }", "", &[]).check(), [""; 0]);
}

/// A `match` on an `Exception` may leave out the later variants, and then does nothing for them.
#[test]
fn variants_without_a_case_are_a_path() {
    const EXCEPTIONS: [&str; 6] = [
        "EActionFailure(_a, _b, _c)",
        "EMsgQueueFull(_a)",
        "EArrayIndexOutOfBounds(_a, _b, _c)",
        "EArraySliceOutOfBounds(_a, _b, _c)",
        "EArraySliceNegativeRange(_a, _b, _c)",
        "EArraySliceInvalidRange(_a, _b, _c, _d)",
    ];
    let every_case = |body: &str| {
        let variants = EXCEPTIONS.map(|variant| format!("case {variant} => {{ {body} }}"));
        format!(
            "let fault : Exception = Exception::EDivisionByZero(0); match fault {{ {} }}",
            variants.concat()
        )
    };
    alone("E0602", &format!("FILL EMPTY {} EMPTY", every_case("FILL")));
    alone("W0011", &format!("FILL {}", every_case("EMPTY")));
    alone("", &format!("FILL {} EMPTY", every_case("WRITE")));
    alone("", &format!("{} EMPTY", every_case("FILL")));
}

#[test]
fn long_chains_and_deep_loops_are_followed_or_refused() {
    let chain =
        |links: usize, link: &'static str| [vec![link; links - 1], vec!["*slot = None;"]].concat();
    let twice = "self->helper.work(slot); self->helper.work(slot);";
    with_helpers("E0606", "FILL LEND EMPTY", SLOT, &chain(64, twice));
    let too_long = application("FILL LEND EMPTY", SLOT, &chain(65, twice));
    assert!(too_long.check().contains(&"E0106".to_owned()));

    let mut nested = String::from("WRITE");
    for depth in 0..60 {
        nested = format!("o = None; for turn{depth} : u8 in 0 .. 2 {{ {nested} FILL EMPTY }}");
    }
    alone("E0607", &nested);
}

#[test]
fn a_procedure_with_too_many_combinations_is_refused() {
    let slots: Vec<String> = (0..12).map(|at| format!("s{at}")).collect();
    let params: Vec<String> =
        slots.iter().map(|slot| format!("{slot} : &Option<box u32>")).collect();
    let call = format!("self->helper.work({});", slots.join(", "));
    let mut procedures: Vec<String> = slots
        .iter()
        .map(|slot| format!("if *{slot} is Some {{ {call} }} else {{ {call} }}"))
        .collect();
    procedures.push(slots.iter().map(|slot| format!("if *{slot} is Some {{ }}")).collect());
    let procedures: Vec<&str> = procedures.iter().map(String::as_str).collect();
    let action = format!("FILL self->helper.work({}); EMPTY", ["&o"; 12].join(", "));
    assert!(
        application(&action, &params.join(", "), &procedures).check().contains(&"E0106".to_owned())
    );
}

#[test]
fn a_reference_to_a_part_of_a_box_ends_with_the_box() {
    let class = |inside: &str| {
        format!(
            "enum Reading {{ Level(u32), Missing }};
            struct Sample {{ readings : [Reading; 2]; }};
            interface IUse {{ procedure work(&mut self, o : Option<box Sample>); }};
            resource class CUse provides IUse {{
                pool : access Allocator<Sample>;
                procedure work(&mut self, o : Option<box Sample>) {{
                    match o {{ case None => {{ }} case Some(b) => {{
                        match &o {{ case None => {{ self->pool.free(b); }} case Some(sample) => {{
                            match &(sample->readings[1]) {{
                                case Level(level) => {{ {inside} }}
                                case Missing => {{ self->pool.free(b); }}
                            }}
                        }} }}
                    }} }}
                    return;
                }}
            }};"
        )
    };
    let codes = |inside: &str| Application::new(&class(inside), [1, 1]).check();
    assert_eq!(codes("if *level == 1 { } self->pool.free(b);"), [""; 0]);
    assert_eq!(codes("self->pool.free(b); if *level == 1 { }"), ["E0607"]);
}
