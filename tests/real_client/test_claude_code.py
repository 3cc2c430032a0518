"""The real Claude Code around the real spren. `.ci/real-client` runs it, cut off from the network."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from model import Model, Use, strings

SOURCE = Path(__file__).resolve().parents[2]
BROKEN = 'raise SystemExit("error: thermocouple table is stale for probe K7")\n'
CLOSING = """The firing script runs again on the new probe.

It stopped with `thermocouple table is stale for probe K7` because the table was built for the old probe.
I fixed it by running `make tables` before the script.

Next step is to calibrate the second probe."""
SUMMARY = """<analysis>The user typed PRIVATE-WORDS.</analysis>
<summary>
4. Errors and fixes:
   - The relay chattered, which a 2 s delay in `relay.py` fixed.
6. All user messages:
   - PRIVATE-WORDS
7. Pending Tasks:
   - Order a spare relay
</summary>"""


class Desk(unittest.TestCase):
    """A user with a project, a vault and the client, all in a temporary folder."""

    client = os.environ["CLAUDE"]

    def setUp(self) -> None:
        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        self.assertEqual(routes, [], "there is a network; run .ci/real-client")
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.home = self.root / "home"
        self.project = self.home / "kiln"
        self.vault = self.home / ".claude-memory"
        for folder in (self.project / "docs", self.root / "bin"):
            folder.mkdir(parents=True)
        (self.root / "bin/claude").symlink_to(self.client)
        (self.root / "bin/spren").symlink_to(os.environ["SPREN"])
        self.model = self.enterContext(Model())
        self.addCleanup(self.model.shutdown)
        self.environment = {
            "HOME": str(self.home),
            "PATH": f"{self.root}/bin:/usr/bin:/bin",
            "SHELL": "/bin/bash",
            "TMPDIR": str(self.root),
            "SPREN_HOME": str(self.root / "spren"),
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self.root}/no-bus",
            "ANTHROPIC_BASE_URL": f"http://127.0.0.1:{self.model.server_port}",
            "ANTHROPIC_API_KEY": "no-key",
            "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
        }
        self.addCleanup(self.shell, "spren --default-vault stop")
        (self.project / "fire.py").write_text(BROKEN)
        self.shell("git init -q && git config user.name Test && git config user.email test@example.invalid")
        self.shell("git add . && git commit -qm Begin && spren init --layout working-memory")

    def shell(self, command: str | list[str]) -> str:
        done = subprocess.run(
            command,
            shell=isinstance(command, str),
            cwd=self.project,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def talk(self, prompt: str, turns: list[Use | str], *flags: str) -> str:
        """Returns the conversation's id."""
        self.model.turns = turns
        self.model.requests = []
        reply = self.shell(["claude", "-p", prompt, "--output-format", "json", *flags])
        return str(json.loads(reply)["session_id"])

    def shown(self, request: int) -> str:
        return strings(self.model.requests[request]["messages"])

    def sessions(self) -> list[str]:
        return [note.read_text() for note in self.vault.glob("claude/projects/*/sessions/*.md")]

    def fix_the_bug(self) -> str:
        script = str(self.project / "fire.py")
        turns: list[Use | str] = [
            Use("Bash", {"command": "python3 fire.py"}),
            Use("Read", {"file_path": script}),
            Use("Edit", {"file_path": script, "old_string": BROKEN, "new_string": 'print("TOOL" + "-OUTPUT")\n'}),
            Use("Bash", {"command": "python3 fire.py && git commit -qam 'Rebuild the probe table' && cd docs"}),
            CLOSING,
        ]
        return self.talk("PRIVATE-WORDS: the script fails", turns, "--allowedTools", "Bash,Read,Edit")

    def meet_it_again(self) -> None:
        (self.project / "fire.py").write_text(BROKEN)
        run = Use("Bash", {"command": "python3 fire.py"})
        self.talk("hello", [run, run, "It fails."], "--allowedTools", "Bash")
        self.assertIn("calibrate the second probe", self.shown(0))
        self.assertNotIn("make tables", self.shown(0))
        self.assertEqual(self.shown(1).count("make tables"), 1)
        self.assertEqual(self.shown(2).count("make tables"), 1)


class Story(Desk):
    def test_a_fix_is_captured_and_given_back(self) -> None:
        self.shell("spren setup claude")
        self.fix_the_bug()
        [note] = self.sessions()
        for kept in ("project: kiln", "- `fire.py`", "Rebuild the probe table", "make tables"):
            self.assertIn(kept, note)
        self.meet_it_again()
        self.assertEqual(self.sessions(), [note])

        self.shell("spren stop")
        for folder in (self.vault, self.root / "spren"):
            for file in (file for file in folder.rglob("*") if file.is_file()):
                self.assertNotRegex(file.read_bytes(), b"PRIVATE-WORDS|TOOL-OUTPUT", file)

    def test_the_memory_tools_are_loaded_and_allowed(self) -> None:
        self.shell("spren setup claude --allow")
        turns: list[Use | str] = [
            Use("mcp__spren__remember", {"text": "Decided to fire on Fridays"}),
            Use("Bash", {"command": f"spren remember 'Decided to load on Thursdays' --vault {self.vault}"}),
            Use("Bash", {"command": "spren setup claude --remove"}),
            "Done.",
        ]
        self.talk("hello", turns, "--permission-mode", "default")
        [note] = self.sessions()
        self.assertRegex(note, "fire on Fridays\n.*load on Thursdays")
        self.assertTrue((self.home / ".claude/skills/spren").exists())


class StoryOnOlderClient(Story):
    client = os.environ["OLDER_CLAUDE"]


class Variations(Desk):
    def test_the_fix_outlasts_compaction_by_the_client_and_by_spren(self) -> None:
        self.shell("spren setup claude")
        self.model.summary = SUMMARY
        self.talk("/compact", [], "--resume", self.fix_the_bug())
        [note] = self.sessions()
        self.assertIn("Order a spare relay", note)
        self.assertNotIn("PRIVATE-WORDS", note)
        self.shell("spren compact claude/projects/kiln/sessions/$(ls ~/.claude-memory/claude/projects/kiln/sessions)")
        self.meet_it_again()

    def test_a_subagent_gets_the_preferences_and_an_edit_can_be_undone(self) -> None:
        self.shell("spren setup claude && spren remember 'I prefer tabs in scripts'")
        note = self.vault / "Glaze.md"
        note.write_bytes(b"cone 6\r\n")
        turns: list[Use | str] = [
            Use("Read", {"file_path": str(note)}),
            Use("Edit", {"file_path": str(note), "old_string": "cone 6", "new_string": "cone 9"}),
            Use("Agent", {"description": "Look", "prompt": "Look around", "run_in_background": False}),
            "Looked.",
            "Done.",
        ]
        self.talk("hello", turns, "--allowedTools", "Read,Edit,Agent", "--add-dir", str(self.vault))
        self.assertNotIn("hello", self.shown(3))
        self.assertIn("I prefer tabs", self.shown(3))
        self.assertIn("cone 9", note.read_text())
        self.shell("spren undo")
        self.assertEqual(note.read_bytes(), b"cone 6\r\n")

    def test_the_plugin_is_valid_and_does_the_same(self) -> None:
        source = self.root / "marketplace"
        for part in ("plugin", ".claude-plugin"):
            shutil.copytree(SOURCE / part, source / part)
        self.shell(f"claude plugin validate --strict {source} && claude plugin validate --strict {source}/plugin")
        self.shell(f"claude plugin marketplace add {source} && claude plugin install spren@spren")
        self.fix_the_bug()
        self.meet_it_again()

    def test_the_sandbox_is_named_and_allow_cures_it(self) -> None:
        self.shell("spren start && mkdir ~/.claude")
        (self.home / ".claude/settings.json").write_text('{"sandbox": {"enabled": true}}')
        turns: list[Use | str] = [Use("Bash", {"command": "spren status; spren recall kiln"}), "Done."]
        self.talk("hello", turns, "--allowedTools", "Bash")
        self.assertRegex(self.shown(1), r"(?m)^running for")
        self.assertIn("spren setup claude --allow", self.shown(1))

        self.shell("spren setup claude --allow")
        remember = Use("Bash", {"command": "spren remember 'Decided to fire on Fridays'"})
        self.talk("hello", [remember, "Done."], "--permission-mode", "default")
        self.assertIn("fire on Fridays", "".join(self.sessions()))

    def test_the_project_does_not_follow_the_agent_into_another_repository(self) -> None:
        self.shell("spren setup claude && git init -q docs")
        turns: list[Use | str] = [
            Use("Bash", {"command": "cd docs"}),
            Use("Bash", {"command": "echo x > a.md && spren remember 'Decided to fire on Fridays'"}),
            "I wrote the first page of the docs.",
        ]
        self.talk("hello", turns, "--allowedTools", "Bash")
        self.assertEqual([folder.name for folder in self.vault.glob("claude/projects/*")], ["kiln"])
        [note] = self.sessions()
        self.assertRegex(note, "(?s)fire on Fridays.*`docs/a.md`")
