"""A mail server on loopback, whose answers a test chooses."""

import asyncio
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.support.servers import free_port


class MailServer:
    def __init__(self, settings):
        self.to_recipient, self.to_message, self.seconds_to_confirm = "250 OK", "250 OK", 0
        self.messages = []
        self._controller = Controller(self, "127.0.0.1", free_port())
        settings.SMTP_CONFIGURED, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", self._controller.port

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.to_recipient

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        await asyncio.sleep(self.seconds_to_confirm)
        return self.to_message
