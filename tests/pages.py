"""Running the Python of a page of the manual."""

import sys
import types


def run_program(code, folder, monkeypatch):
    """Run `code` as a script whose working folder is `folder`."""
    monkeypatch.chdir(folder)
    script = folder / "page.py"
    script.write_text(code)
    module = types.ModuleType("page")  # not "__main__", which worker processes would import again
    monkeypatch.setitem(sys.modules, "page", module)
    exec(compile(code.replace('__name__ == "__main__"', "True"), str(script), "exec"), vars(module))
