"""Adding to an answer on its way out."""

from starlette.types import Message, Send


def with_header(send: Send, name: bytes, value: bytes) -> Send:
    """Unless the answer has one of that name."""

    async def adding(message: Message) -> None:
        if message["type"] == "http.response.start" and all(each[0] != name for each in message["headers"]):
            message = {**message, "headers": [*message["headers"], (name, value)]}
        await send(message)

    return adding
