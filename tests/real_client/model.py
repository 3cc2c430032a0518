"""Plays the model for Claude Code: a Messages API on loopback that follows a script."""

import json
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

Json = dict[str, Any]


@dataclass
class Use:
    """A turn in which the model calls a tool. Any other turn is the text that it says."""

    tool: str
    arguments: Json


class Model(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Endpoint)
        self.turns: list[Use | str] = []
        self.summary = ""
        self.requests: list[Json] = []
        self.replies = 0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def turn_for(self, request: Json) -> Use | str:
        if "summary of the conversation" in strings(request["messages"][-2:]):
            return self.summary
        # The client also asks for titles and the like, and offers no tools then.
        if not request.get("tools"):
            return "aside"
        self.requests.append(request)
        return self.turns.pop(0) if self.turns else "out of script"


class Endpoint(BaseHTTPRequestHandler):
    server: Model

    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["content-length"])))
        if not request.get("stream"):
            return self.reply("application/json", '{"input_tokens": 1}')
        self.server.replies += 1
        chunks = events(self.server.turn_for(request), request["model"], self.server.replies)
        self.reply("text/event-stream", "".join(f"event: {c['type']}\ndata: {json.dumps(c)}\n\n" for c in chunks))

    def reply(self, content_type: str, body: str) -> None:
        data = body.encode()
        self.send_response(200)
        self.send_header("content-type", content_type)
        self.send_header("content-length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, format: str, *args: object) -> None:
        pass


def events(turn: Use | str, model: str, number: int) -> Iterator[Json]:
    usage = {"input_tokens": 1, "output_tokens": 1}
    opening = {"id": f"msg_{number}", "type": "message", "role": "assistant", "model": model, "content": []}
    yield {"type": "message_start", "message": opening | {"usage": usage}}
    if isinstance(turn, Use):
        block: Json = {"type": "tool_use", "id": f"toolu_{number}", "name": turn.tool, "input": {}}
        delta = {"type": "input_json_delta", "partial_json": json.dumps(turn.arguments)}
    else:
        block = {"type": "text", "text": ""}
        delta = {"type": "text_delta", "text": turn}
    yield {"type": "content_block_start", "index": 0, "content_block": block}
    yield {"type": "content_block_delta", "index": 0, "delta": delta}
    yield {"type": "content_block_stop", "index": 0}
    reason = "tool_use" if isinstance(turn, Use) else "end_turn"
    yield {"type": "message_delta", "delta": {"stop_reason": reason}, "usage": usage}
    yield {"type": "message_stop"}


def strings(value: object) -> str:
    """Every string in a piece of JSON, a line each."""
    if isinstance(value, dict):
        return strings(list(value.values()))
    if isinstance(value, list):
        return "\n".join(map(strings, value))
    return value if isinstance(value, str) else ""
