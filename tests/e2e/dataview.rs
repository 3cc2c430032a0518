use serde_json::{Value, json};

use crate::world::*;

fn books() -> World {
    World::with(&[
        (
            "books/Ash.md",
            "---\nrating: 5\nread: 2026-05-18\ngenres: [pottery, Chemistry]\nauthor: \"[[Ada]]\"\ntags: [book/craft]\n---\nDue Date:: 2026-06-01\n- [ ] lend [to:: Bo] 📅 2026-05-21\n  - [x] ask\n- [x] buy\n",
        ),
        (
            "books/Brick.md",
            "---\nrating: 3\nread: 2026-01-05\ngenres: [pottery]\n---\n#book It has (pages:: 200).\nmood:: calm\nmood:: slow\n`code:: no`\n",
        ),
        ("books/old/Clay.md", "See [[Ash]].\n"),
        ("Ada.md", "---\nborn: 1950\n---\n[[Brick]]"),
    ])
}

#[track_caller]
fn rows(w: &World, query: &str) -> Value {
    w.json(&format!("query {} --this Ada", quoted(query)))["rows"].take()
}

#[test]
fn sources_combine() {
    let w = books();
    for (source, names) in [
        ("\"books\"", json!([["Ash"], ["Brick"], ["Clay"]])),
        ("#book and -#book/craft", json!([["Brick"]])),
        ("(\"books/old\" or \"books/Ash\") and !#book", json!([["Clay"]])),
        ("[[Ash]] or [[]]", json!([["Ash"], ["Clay"]])),
        ("outgoing([[Ada]])", json!([["Brick"]])),
    ] {
        assert_eq!(rows(&w, &format!("LIST WITHOUT ID file.name FROM {source}")), names, "{source}");
    }
}

#[test]
fn clauses_run_in_the_order_written() {
    let w = books();
    let table =
        w.json("query 'table rating AS \"Stars\", author.born from \"books\" where rating sort rating asc'");
    assert_eq!(
        table,
        json!({"columns": ["File", "Stars", "author.born"], "rows": [["books/Brick.md", 3, null], ["books/Ash.md", 5, 1950]]})
    );
    assert_eq!(rows(&w, "LIST FROM #book LIMIT 1 SORT rating"), json!([["books/Ash.md"]]));
    assert_eq!(rows(&w, "LIST FROM #book SORT rating LIMIT 1"), json!([["books/Brick.md"]]));
    let grouped = "TABLE length(rows), rows.file.name FROM #book FLATTEN genres AS genre GROUP BY genre";
    assert_eq!(rows(&w, grouped), json!([["Chemistry", 1, ["Ash"]], ["pottery", 2, ["Ash", "Brick"]]]));
}

#[test]
fn expressions_behave_as_in_dataview() {
    let w = books();
    for (note, expression, value) in [
        ("Ash", "due-date - date(today)", json!("12 days")),
        ("Ash", "read >= date(today) - dur(1 week)", json!(true)),
        ("Ash", "missing <= date(today)", json!(true)),
        ("Ash", "dateformat(read, \"EEE d MMM yyyy\")", json!("Mon 18 May 2026")),
        (
            "Ash",
            "[contains(genres, \"pot\"), econtains(genres, \"pot\"), contains(genres, \"chem\"), icontains(genres, \"chem\")]",
            json!([true, false, false, true]),
        ),
        (
            "Ash",
            "[file.tags, file.etags, file.folder, file.inlinks]",
            json!([["#book", "#book/craft"], ["#book/craft"], "books", ["books/old/Clay.md"]]),
        ),
        ("Ash", "author = this.file.link and contains(file.outlinks, [[Ada]])", json!(true)),
        ("Ash", "length(filter(file.tasks, (t) => t.completed))", json!(2)),
        ("Brick", "[pages, mood, code]", json!([200, ["calm", "slow"], null])),
        ("Brick", "choice(rating * 2 + 1 = 7, default(missing, \"none\"), 0)", json!("none")),
    ] {
        assert_eq!(
            rows(&w, &format!("TABLE WITHOUT ID {expression} FROM \"books/{note}\"")),
            json!([[value]]),
            "{expression}"
        );
    }
}

#[test]
fn tasks_inherit_page_fields_and_bring_their_children() {
    let w = books();
    let expected =
        json!([["books/Ash.md", 9, " ", "lend [to:: Bo] 📅 2026-05-21"], ["books/Ash.md", 10, "x", "ask"]]);
    assert_eq!(
        rows(&w, "TASK WHERE !completed AND rating = 5 AND to = \"Bo\" AND due = date(tomorrow)"),
        expected
    );
    assert_eq!(items(&rows(&w, "TASK GROUP BY file.link")).len(), 3);
}

#[test]
fn anything_else_is_refused_by_name_and_position() {
    let w = books();
    has(&w.error("query 'LIST file.nmae'"), "`file.nmae` is not a field");
    has(
        &w.error("query 'LIST\nWHERE eval(\"x\")'"),
        "the function `eval` at line 2, column 7 is not supported",
    );
    has(&w.error("query 'LIST FROM csv(\"x\")'"), "`csv` at line 1, column 11");
    has(&w.error("query 'LIST FROM #a HAVING x'"), "`HAVING` at line 1, column 14");
    has(&w.error("query 'LIST WHERE (a'"), "ends early");
    has(&w.error("query 'LIST this.file.name'"), "--this");
}

#[test]
fn a_flattened_item_has_only_its_own_fields_and_a_task_also_its_pages() {
    let w = books();
    assert_eq!(
        rows(&w, "TABLE WITHOUT ID item.text FLATTEN file.lists AS item WHERE item.rating"),
        json!([])
    );
    has(&w.ok("query 'TASK WHERE rating == 5'"), "lend");
}

#[test]
fn the_rest_of_the_language_works_as_in_the_plugin() {
    let note = "---\nup: \"[[Plan#Urgent|the plan]]\"\n---\n## Urgent\n- [x] fire ^f1\n  - [ ] cool [by:: Bo]\n- [ ] see [[Gone]]\n";
    let w = World::with(&[("Plan.md", note), ("Ada.md", "x\n"), ("2026-05-01.md", "x\n")]);
    for (expression, value) in [
        (
            "meta(up)",
            json!({"display": "the plan", "embed": false, "path": "Plan.md", "subpath": "Urgent", "type": "header"}),
        ),
        (
            "[meta([[A#^b]]).type, meta(embed(link(\"A\", \"b\"))).embed, display(up)]",
            json!(["block", true, "the plan"]),
        ),
        ("((x) => {a: 1, \"b c\": 2}[x])(\"b c\")", json!(2)),
        ("[array(1, 2), \"kiln\"[1], \"ab\" * 2]", json!([[1, 2], "i", "abab"])),
        (
            "[split(\"a b c\", \" \", 2), split(\"ab\", \"\"), split(\"a-b\", \"(-)\")]",
            json!([["a", "b"], ["a", "b"], ["a", "-", "b"]]),
        ),
        ("regexreplace(\"10 20\", \"(\\d)(?=0 )\", \"$1st\")", json!("1st0 20")),
        (
            "[reduce([9, 2], \"-\"), maxby([1, 2], (k) => 0 - k), unique([2, 1, 2]), slice([1, 2, 3], -2)]",
            json!([7, 1, [2, 1], [2, 3]]),
        ),
        (
            "[truncate(\"kiln door\", 7), padleft(\"7\", 3, \"0\"), substring(\"kiln\", 1, 3), floor(-1.5)]",
            json!(["kiln...", "007", "il", -2]),
        ),
        ("dateformat(date(\"5/1/2026\", \"M/d/yyyy\"), \"yyyy-Qq\")", json!("2026-Q2")),
        ("durationformat(dur(26 hours), \"d'd' hh'h'\")", json!("1d 02h")),
        ("filter(file.outlinks, (link) => !link.file)", json!(["Gone"])),
        ("file.tasks.fullyCompleted", json!([false, false, false])),
        (
            "[file.tasks.blockId, file.tasks.parent, file.tasks.annotated]",
            json!([["f1", null, null], [null, 5, null], [false, true, false]]),
        ),
        (
            "[length(file.tasks[0].subtasks), meta(file.tasks[0].section).subpath, file.tasks[0].section]",
            json!([1, "Urgent", "Urgent"]),
        ),
    ] {
        assert_eq!(
            rows(&w, &format!("TABLE WITHOUT ID {expression} FROM \"Plan\"")),
            json!([[value]]),
            "{expression}"
        );
    }
    assert_eq!(rows(&w, "CALENDAR file.day"), json!([["2026-05-01.md", "2026-05-01"]]));
}
