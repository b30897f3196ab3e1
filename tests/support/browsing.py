"""Reading and using a report in the browser."""


def view(page, chart="gantt"):
    return page.evaluate(f"document.getElementById('{chart}').layout.xaxis.range")


def point(page, time, lane, lanes=2):
    """Where plotly has put a time on a lane."""
    box, (begin, end) = page.locator("#gantt .nsewdrag").bounding_box(), view(page)
    return box["x"] + box["width"] * (time - begin) / (end - begin), box["y"] + box["height"] * (lane + 0.5) / lanes


def labels(page):
    return sorted(page.locator("#gantt .textpoint text").all_text_contents())


def painted(page):
    """The colours of the shapes that can be seen."""
    return set(
        page.locator("#gantt .shapelayer path").evaluate_all(
            "s => s.filter(p => p.getBBox().width).map(p => p.style.fill)"
        )
    )


def drag(page, here, there):
    page.mouse.move(*here)
    page.mouse.down()
    page.mouse.move(*there, steps=4)
    page.mouse.up()
