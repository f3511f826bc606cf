"""Steps in a browser: loading a page of the site, and driving JupyterLab."""


def load(page, root, name):
    page.goto(f"{root}/{name}")
    page.wait_for_url(lambda url: url != f"{root}/index.html")
    page.evaluate("window.MathJax?.startup?.promise.then(() => document.fonts.ready)")


def command(page, name, **arguments):
    script = "([name, options]) => jupyterapp.commands.execute(name, options).then(() => null)"
    page.evaluate(script, [name, arguments])


def open_with_kernel(page, path):
    command(page, "docmanager:open", path=path)
    page.wait_for_function(
        "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )
