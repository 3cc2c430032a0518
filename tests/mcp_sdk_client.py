"""Drives `spren mcp` with the official SDK, once through each protocol opening."""

import asyncio
import os
import sys

from mcp import ClientSession, StdioServerParameters, stdio_client
from mcp.types import CallToolResult, TextContent


async def drive(program: str, discover: bool) -> str:
    server = StdioServerParameters(command=program, args=["mcp"], env=dict(os.environ))
    async with stdio_client(server) as streams, ClientSession(*streams) as session:
        if discover:
            await session.discover()
        else:
            await session.initialize()
        tools = (await session.list_tools()).tools
        result = await session.call_tool("recall", {"query": "damper"})
        assert isinstance(result, CallToolResult) and isinstance(result.content[0], TextContent)
        return f"{session.protocol_version} {len(tools)} {result.content[0].text.splitlines()[-1]}"


if __name__ == "__main__":
    for opening in (False, True):
        print(asyncio.run(drive(sys.argv[1], opening)))
