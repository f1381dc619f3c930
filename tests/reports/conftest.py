import pytest


@pytest.fixture
def visit(browser):
    """Opens a page offline. It must raise no error or dialogue, and ask for nothing but itself."""
    page, events = browser.new_context(offline=True).new_page(), []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda what: events.append(what))
    page.on("console", lambda message: message.type == "error" and events.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or events.append(request.url))

    def visit(path):
        page.goto(path.as_uri())
        page.wait_for_selector(".explorer[data-plan], .plot .main-svg")
        return page

    yield visit
    assert events == []
