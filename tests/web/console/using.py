"""What a dispatcher does, and looks at."""

from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.locator("#report").get_by_label(label, exact=True)


def report(page, train, what):
    page.locator(f'[data-row="{train}"] .label').click()
    press(page, what)


def mark(page, train, step):
    return page.locator(f'#chart .mark[data-train="{train}"][data-step="{step}"]')


def drawn(page, revision):
    """Waits for a published revision by its number, or for a "preview", which never passes for one."""
    expect(page.locator("#chart")).to_have_attribute("data-revision", str(revision))


def box(locator):
    """Measured in one step, as the chart may redraw between two."""
    while not (found := locator.evaluate("e => e.isConnected && e.getBoundingClientRect().toJSON()")):
        pass
    return found


def centre(locator):
    found = box(locator)
    return found["x"] + found["width"] / 2, found["y"] + found["height"] / 2


def tick(page, time):
    """Where the axis says that a time is."""
    return centre(page.locator(".tick", has_text=time).first)[0]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
