"""The lines shown beside a page's answer: the date of its data, its proxies, and the count of further caveats."""

from datetime import date

from housecon.errors import listing
from housecon.findings import Fault
from housecon.report import data_age
from housecon.report.page import Page


def is_old(page: Page) -> bool:
    """Whether later figures than the page's should be out by now. Synthetic data are never old."""
    return not page.synthetic and bool(page.data_end and data_age.months_old(page.data_end, date.today()))


def data_date(page: Page) -> str:
    if not page.data_end:
        return ""
    return f"Data to {data_age.dated(page.data_end, date.today() if is_old(page) else None)}."


def proxies(page: Page) -> str:
    names = page.proxies
    return f"{listing(names, 12)} {'are proxies' if names[1:] else 'is a proxy'}." if names else ""


def further(page: Page) -> str:
    """A count of the caveats that are not at the top of the page, such as ``4 more caveats, 2 of them faults``."""
    if not (rest := page.caveats()[1]):
        return ""
    faults = sum(isinstance(finding, Fault) for finding in rest)
    among = f", {faults} of them {'faults' if faults > 1 else 'a fault'}" if rest[1:] else ", a fault"
    return f"{len(rest)} more caveat{'s' * (len(rest) > 1)}{among * bool(faults)}"
