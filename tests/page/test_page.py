"""The page of `spren ui` in headless Chromium, around the real binary. `.ci/page` runs it."""

import json
import os
import re
import subprocess
import tempfile
import threading
import unittest
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Locator, expect, sync_playwright

PROBE = "# Probe\n\n## Place\nIt is in the roof.\n\n## Range\nUp to 1100 C.\n"
MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"

expect.set_options(timeout=30_000)


class Page(unittest.TestCase):
    """A vault with its page open. Any error in the browser, or request to another host, fails the test."""

    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        playwright = cls.enterClassContext(sync_playwright())
        cls.browser = playwright.chromium.launch(executable_path=os.environ["CHROMIUM"])

    def setUp(self) -> None:
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.vault = self.root / "vault"
        self.vault.mkdir()
        self.environment = {
            "HOME": str(self.root),
            "SPREN_HOME": str(self.root / "spren"),
            "SPREN_VAULT": str(self.vault),
            "SPREN_NOW": "2026-05-20T12:00:00Z",
            "TZ": "UTC",
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self.root}/no-bus",
        }
        self.addCleanup(self.spren, "stop")
        self.spren("init", "--layout", "working-memory")
        command = [os.environ["SPREN"], "--json", "ui", "--no-open"]
        self.server = self.enterContext(
            subprocess.Popen(command, env=self.environment, cwd=self.root, stdout=subprocess.PIPE)
        )
        self.addCleanup(self.server.terminate)
        assert self.server.stdout
        self.base: str = json.loads(self.server.stdout.readline())["url"].removesuffix("review")

        self.faults: list[str] = []
        self.page = self.enterContext(self.browser.new_context()).new_page()
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.page.on("console", lambda said: self.note_fault(said.text, "Content Security Policy" in said.text))
        self.page.on("request", lambda sent: self.note_fault(sent.url, not sent.url.startswith(self.base)))

    def tearDown(self) -> None:
        self.assertEqual(self.faults, [])

    def note_fault(self, what: str, is_fault: bool) -> None:
        if is_fault:
            self.faults.append(what)

    def spren(self, *words: str, exits: int = 0) -> Any:
        command = [os.environ["SPREN"], "--json", "--project", "kiln", *words]
        done = subprocess.run(command, env=self.environment, cwd=self.root, capture_output=True, check=False)
        self.assertEqual(done.returncode, exits, done.stdout)
        return json.loads(done.stdout)

    def put(self, path: str, text: str) -> None:
        (self.vault / path).write_text(text)

    def get(self, path: str) -> str:
        return (self.vault / path).read_text()

    def show(self, view: str) -> None:
        self.page.goto(self.base + view)

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("main").get_by_role("button", name=name)

    def expect_notice(self, words: str) -> None:
        expect(self.page.get_by_role("status")).to_contain_text(words)

    def hold_a_write(self, edited: str, text: str = "Up to 1260 C.") -> None:
        self.put("Probe.md", PROBE)
        self.spren("--agent", "ada", "read", "Probe")
        self.put("Probe.md", edited)
        self.spren("--agent", "ada", "patch", "Probe", "--section", "Range", "--replace", text, exits=3)


class Review(Page):
    def test_both_edits_stand_side_by_side_and_merge(self) -> None:
        edited = PROBE.replace("roof", "door")
        self.put("Probe.md", PROBE)
        version = self.spren("read", "Probe")["version"]
        self.put("Probe.md", edited)
        self.spren("patch", "Probe", "--section", "Range", "--replace", "Up to 1260 C.", "--base", version, exits=3)
        self.show("review")
        theirs, ours = self.page.locator(".sides .diff").all()
        expect(theirs.locator("ins").first).to_have_text("It is in the door.")
        expect(ours.locator("ins")).to_have_text("Up to 1260 C.")
        left, right = theirs.bounding_box(), ours.bounding_box()
        assert left and right
        self.assertEqual(left["y"], right["y"])
        self.button("Merge both").click()
        expect(self.page.get_by_text("Nothing waits for you")).to_be_visible()
        self.assertEqual(self.get("Probe.md"), edited.replace("1100", "1260"))

    def test_a_clash_is_kept_as_it_is_or_added_as_a_section(self) -> None:
        for answer, has_write in [("Keep the note as it is", False), ("Add the write as a section", True)]:
            self.hold_a_write(PROBE.replace("1100", "1200"))
            self.show("review")
            expect(self.button("Merge both")).to_be_disabled()
            self.button(answer).click()
            self.expect_notice("Done")
            self.assertIn("1200", self.get("Probe.md"))
            self.assertEqual("1260" in self.get("Probe.md"), has_write)

    def test_a_merge_by_hand_outlasts_an_update_and_must_lose_its_markers(self) -> None:
        self.hold_a_write(PROBE.replace("1100", "1200"))
        self.show("review")
        self.page.get_by_text("Merge by hand").click()
        self.button("Save this merge").click()
        self.expect_notice("still has its markers")
        merged = PROBE.replace("1100", "1200 or 1260")
        self.page.get_by_label("The merged note").fill(merged)
        self.put("Todo.md", "- [ ] Order clay ➕ 2026-05-01\n")
        expect(self.page.locator("#to-idle .count")).to_have_text("1")
        self.button("Save this merge").click()
        self.expect_notice("Done")
        self.assertEqual(self.get("Probe.md"), merged)

    def test_a_merge_by_hand_takes_no_later_edit_away(self) -> None:
        self.hold_a_write(PROBE.replace("1100", "1200"))
        self.show("review")
        self.page.get_by_text("Merge by hand").click()
        text = self.page.get_by_label("The merged note")
        text.fill(PROBE)
        self.put("Probe.md", PROBE.replace("1100", "1300").replace("roof", "door"))
        expect(self.page.locator(".sides")).to_contain_text("1300")
        for _ in range(2):
            self.button("Save this merge").click()
            self.expect_notice("has changed again")
            self.page.get_by_role("button", name="Close").click()
        self.button("Start again").click()
        expect(text).to_have_value(re.compile("door.*1300", re.DOTALL))

        text.fill(PROBE.replace("1100", "1260").replace("roof", "door"))
        self.put("Probe.md", self.get("Probe.md").replace("# Probe", "# The probe"))
        self.button("Save this merge").click()
        self.expect_notice("Done")
        self.assertEqual(self.get("Probe.md"), "# The probe\n\n## Place\nIt is in the door.\n\n## Range\nUp to 1260 C.\n")
        expect(self.page.locator("article")).to_have_count(0)

    def test_a_typed_merge_stays_when_the_conflict_is_settled_elsewhere(self) -> None:
        self.hold_a_write(PROBE.replace("1100", "1200"))
        self.show("review")
        self.page.get_by_text("Merge by hand").click()
        self.page.get_by_label("The merged note").fill("An hour of work")
        self.spren("resolve", self.spren("review")["items"][0]["id"], "--keep-theirs")
        expect(self.page.get_by_text("Nothing waits for you")).to_be_visible()
        expect(self.page.get_by_label("The merged note")).to_have_value("An hour of work")

    def test_a_proposal_shows_its_grounds_and_is_accepted(self) -> None:
        sessions = self.vault / "claude/projects/kiln/sessions"
        sessions.mkdir(parents=True)
        for day in (11, 12, 13):
            note = f"## Decisions\n- The [[Damper]] stays {day} mm open, as the flue is short\n"
            (sessions / f"2026-05-{day}-firing.md").write_text(note)
        self.spren("compact")
        self.show("review")
        expect(self.page.locator("article")).to_contain_text("Damper")
        self.button("Create it").click()
        self.expect_notice("Done")
        self.assertIn("12 mm", self.get("claude/projects/kiln/entities/Damper.md"))


class Activity(Page):
    def test_a_write_appears_with_its_diff_and_is_undone(self) -> None:
        self.put("Probe.md", PROBE)
        self.show("activity")
        self.spren("--agent", "ada", "patch", "Probe", "--append", "It is of type K.")
        row = self.page.locator(".operation", has_text="Patch Probe by ada")
        row.locator("summary").click()
        expect(row.locator("ins").last).to_have_text("It is of type K.")
        row.get_by_role("button", name="Undo").click()
        expect(row).to_contain_text("Undone")
        self.assertEqual(self.get("Probe.md"), PROBE)

    def test_a_long_diff_is_shown_whole_and_keeps_its_place(self) -> None:
        self.put("Log.md", "")
        self.spren("patch", "Log", "--append", "".join(f"reading {nth}\n" for nth in range(5000)))
        self.show("activity")
        self.page.locator("summary").first.click()
        expect(self.page.locator("ins")).to_have_count(5000)
        self.page.locator(".diff").evaluate("diff => diff.scrollTop = 30000")
        self.spren("task", "add", "Order clay")
        expect(self.page.locator(".operation").first).to_contain_text("Order clay")
        self.assertEqual(self.page.locator(".diff").evaluate("diff => diff.scrollTop"), 30000)


class Idle(Page):
    def test_the_keyboard_works_through_a_list(self) -> None:
        self.put("Todo.md", "".join(f"- [ ] Order {what} ➕ 2026-05-01\n" for what in ("ash", "clay", "wire")))
        self.show("idle")
        link = self.page.get_by_role("link", name="Open in Obsidian").first
        expect(link).to_have_attribute("href", "obsidian://open?path=" + f"{self.vault}/Todo.md".replace("/", "%2F"))
        self.page.get_by_role("searchbox").focus()
        for keys, left in [(["Tab", "Tab", "Enter"], 2), (["Tab", "Enter"], 1)]:
            for key in keys:
                self.page.keyboard.press(key)
            expect(self.page.locator(".item")).to_have_count(left)
        self.assertEqual(self.get("Todo.md").count("[x]"), 1)
        self.assertEqual(len(self.spren("idle")["items"]), 1)
        self.page.get_by_role("status").get_by_role("button", name="Undo").click()
        expect(self.page.locator(".item")).to_have_count(2)

    def test_a_held_key_finishes_one_task(self) -> None:
        self.put("Todo.md", "".join(f"- [ ] Order lot {nth} ➕ 2026-05-01\n" for nth in range(3)))
        self.show("idle")
        self.button("Done").first.focus()
        self.page.keyboard.down("Enter")
        expect(self.page.locator(".item")).to_have_count(2)
        expect(self.button("Done").first).to_be_focused()
        self.page.keyboard.down("Enter")
        self.page.keyboard.up("Enter")
        self.button("Done").last.click()
        expect(self.page.locator(".item")).to_contain_text(["lot 1"])
        expect(self.page.locator(".item")).to_have_count(1)

    def test_thousands_are_paged_and_filtered(self) -> None:
        self.put("Todo.md", "".join(f"- [ ] Order lot {nth} ➕ 2026-05-01\n" for nth in range(2000)))
        self.show("idle")
        self.page.get_by_role("link", name="Older").click()
        expect(self.page.get_by_text("Page 2 of 20")).to_be_visible()
        self.page.get_by_role("searchbox").fill("lot 1999")
        self.page.keyboard.press("Enter")
        expect(self.page.locator(".item")).to_have_count(1)


class Memory(Page):
    def test_a_line_is_forgotten_from_the_context_and_from_recall(self) -> None:
        self.spren("remember", "I prefer metric screws")
        self.spren("remember", "The damper sticks when it is cold", "--type", "fact")
        self.show("memory?project=kiln")
        expect(self.page.locator("#context")).to_contain_text(f"{self.spren('context')['tokens']} tokens")
        self.page.locator("#context .item", has_text="metric").locator("summary").click()
        expect(self.page.locator("#context del").last).to_contain_text("metric")
        self.button("Forget this").click()
        expect(self.page.locator("#context")).not_to_contain_text("metric")
        self.page.get_by_label("A question to recall").fill("why does the damper stick")
        self.page.keyboard.press("Enter")
        self.page.locator("#recalled .item", has_text="damper").locator("summary").click()
        self.button("Forget this").click()
        expect(self.page.locator("#recalled")).to_contain_text("No line matches")
        left = "".join(note.read_text() for note in self.vault.rglob("*.md"))
        self.assertNotRegex(left, "metric|damper")

    def test_an_update_leaves_the_focus_and_the_project_where_they_are(self) -> None:
        self.spren("remember", "Decided to use dark glaze")
        self.show("memory")
        own = self.page.locator(".item", has_text="dark glaze").locator("summary")
        own.focus()
        (self.vault / "claude/projects/anvil").mkdir()
        self.put("claude/projects/anvil/_index.md", "# Anvil\n")
        self.spren("remember", "I prefer oak handles")
        expect(self.page.locator("#context")).to_contain_text("oak handles")
        expect(self.page.get_by_role("option")).to_contain_text(["anvil", "kiln"])
        expect(self.page.get_by_label("Project", exact=True)).to_have_value("kiln")
        expect(own).to_be_focused()

    def test_only_the_line_that_was_shown_is_forgotten(self) -> None:
        self.put("Glaze.md", "- Use ash glaze\n- Never use ash glaze on plates\n")
        self.page.route("**/changes", lambda poll: poll.fulfill(body=""))
        self.show("memory?question=ash+glaze")
        self.page.get_by_label("Forget: - Use ash glaze").click()
        expect(self.page.locator("del")).to_have_text("- Use ash glaze")
        self.put("Glaze.md", "- Never use ash glaze on plates\n")
        self.button("Forget this").click()
        self.expect_notice("has changed")
        self.assertIn("Never", self.get("Glaze.md"))

    def test_the_graph_leads_from_note_to_note(self) -> None:
        self.put("Kiln.md", "[[Probe]]\n")
        self.put("Probe.md", "[[Logger]]\n")
        self.put("Logger.md", "It logs.\n")
        self.show("memory?note=Kiln")
        for note in ("Probe", "Logger"):
            self.page.locator("#graph svg a", has_text=note).click()
            expect(self.page.locator(".centre")).to_have_text(note)


class EveryView(Page):
    VIEWS = ("review", "activity", "idle", "memory?project=kiln&question=onerror&note=Probe")

    def fill_with(self, words: str) -> None:
        self.put("Todo.md", f"- [ ] {words} ➕ 2026-05-01\n")
        self.spren("remember", f"I prefer {words}")
        self.spren("task", "add", words)
        self.hold_a_write(PROBE.replace("1100", words), f"</textarea>{words}")

    def test_note_text_stays_text(self) -> None:
        self.fill_with(MARKUP)
        for view in self.VIEWS:
            self.show(view)
            expect(self.page.get_by_role("main")).to_contain_text("<img src=x")
            expect(self.page.locator("main img, main script")).to_have_count(0)

    def test_a_narrow_window_needs_no_scrolling_sideways(self) -> None:
        self.fill_with("onerror " + "long" * 40)
        self.page.set_viewport_size({"width": 340, "height": 600})
        for view in self.VIEWS:
            self.show(view)
            self.assertEqual(self.page.evaluate("document.documentElement.scrollWidth"), 340, view)

    def test_it_follows_the_desktop_into_the_dark(self) -> None:
        self.show("review")
        self.assertGreater(self.page.get_by_role("banner").locator("img").evaluate("own => own.naturalWidth"), 0)
        expect(self.page.locator("header")).to_have_css("background-color", "rgb(255, 255, 255)")
        self.page.emulate_media(color_scheme="dark")
        expect(self.page.locator("header")).to_have_css("background-color", "rgb(30, 35, 34)")

    def test_it_says_when_the_daemon_or_its_command_has_ended(self) -> None:
        # Its first refresh would start the daemon again.
        with self.page.expect_response(lambda answer: answer.url.endswith("review") and "x-unasked" in answer.request.headers):
            self.show("review")
        self.spren("stop")
        self.expect_notice("The daemon has stopped")
        self.server.terminate()
        self.expect_notice("This page has stopped")

    def test_another_site_that_knows_the_address_can_neither_act_nor_frame_it(self) -> None:
        self.put("Todo.md", "- [ ] Order clay ➕ 2026-05-01\n")
        task = self.spren("idle")["items"][0]["id"]
        html = f"""<iframe src="{self.base}idle"></iframe><form method="post" action="{self.base}act">
            <input name="id" value="{task}"><button name="do" value="finish-task">Go</button></form>"""

        class Site(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{html}".encode())

        site = self.enterContext(HTTPServer(("127.0.0.1", 0), Site))
        threading.Thread(target=site.serve_forever, daemon=True).start()
        self.addCleanup(site.shutdown)
        other = self.enterContext(self.browser.new_context()).new_page()
        other.goto(f"http://127.0.0.1:{site.server_port}/")
        self.assertNotIn("clay", other.frames[1].content())
        other.get_by_role("button").click()
        expect(other.get_by_text("not that of a running page")).to_be_visible()
        self.assertIn("[ ]", self.get("Todo.md"))
