"""Template filters, loaded everywhere."""

from datetime import datetime

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from market.foundation.time import clock
from portal.web import values

register = template.Library()
register.filter("shown", values.html)
register.filter("euros", values.euros)
register.filter("mw", values.megawatts)
register.filter("number", values.Number)
register.filter("month", values.month_name)


@register.filter
def time_left(moment: datetime) -> SafeString:
    """A countdown by the server's clock, which is the one that enforces deadlines."""
    seconds = max(0, int((moment - clock.now()).total_seconds()))
    days, rest = divmod(seconds, 86400)
    text = f"{f'{days} d ' if days else ''}{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"
    return format_html('<span class="figure" data-seconds-left="{}">{}</span>', seconds, text)
