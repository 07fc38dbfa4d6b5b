"""What MkDocs needs to make a site from Markdown that is written for the repository.

- The navigation is read from the headings and lists of index.md.
- Each name in the first column of a table in api.md gets a page, made from its docstring.
- Each notebook is run, and becomes a page.
- A file outside docs/ that a page links to becomes a page too.
"""

import hashlib
import json
import os
import posixpath
import re
from importlib.resources import files as package_files
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
RUN_NOTEBOOKS = ROOT / "build" / "notebooks"

_API_NAME = re.compile(r"(?<=^\| )`(flocksweep[\w.]*)`", re.MULTILINE)
_CODE_OR_LINK = re.compile(r"```.*?```|(?<=\]\()(?P<target>[^)#:\s]+)(?=[)#])", re.DOTALL)


def api_names() -> list[str]:
    return _API_NAME.findall((DOCS / "api.md").read_text("utf-8"))


def _navigation() -> list:
    """Each `##` of index.md is a tab, each `###` a section in it, and each list item that begins with a link a page."""
    tabs: list = [{"Home": "index.md"}]
    tab = section = tabs
    for line in (DOCS / "index.md").read_text("utf-8").splitlines():
        if line.startswith("## "):
            tab = section = []
            tabs.append({line[3:]: tab})
        elif line.startswith("### "):
            section = []
            tab.append({line[4:]: section})
        elif item := re.match(r"- \[(.+?)\]\((.+?)\)", line):
            title, page = item[1], _page_of(DOCS / item[2])
            if page == "api.md":
                names = [{name.removeprefix("flocksweep."): f"api/{name}.md"} for name in api_names()]
                section.append({title: [{"Overview": page}, *names]})
            else:
                section.append({title: page})
    return tabs


def executed(file: Path, again: bool = False) -> nbformat.NotebookNode:
    """Return a notebook with its outputs. They are kept in build/notebooks/ until its code changes."""
    notebook = nbformat.read(file, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    digest = hashlib.sha256(json.dumps([cell.source for cell in cells]).encode()).hexdigest()
    kept = RUN_NOTEBOOKS / f"{file.stem}-{digest[:12]}.json"
    if again or not kept.exists():
        with TemporaryDirectory() as folder:
            NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps([cell.outputs for cell in cells]), "utf-8")
    for cell, outputs in zip(cells, json.loads(kept.read_text("utf-8")), strict=True):
        cell.outputs = nbformat.from_dict(outputs)
    return notebook


def _notebook_page(file: Path) -> tuple[str, dict[str, bytes]]:
    """Return a notebook as Markdown, and its pictures by path."""
    notebook = executed(file)
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":  # without the progress line, which is only for one who waits
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    text, resources = MarkdownExporter().from_notebook_node(notebook, {"output_files_dir": f"images/{file.stem}"})
    text = text.replace('<table border="1" class="dataframe">', "<table>")
    text = text.replace("![png]", "![The figure that the code above draws]")
    download = f'\n\nThis page is a Jupyter notebook. <a href="{file.name}" download>Download it</a> to run it.\n'
    return text.replace("\n", download, 1), resources["outputs"]


def _page_of(file: Path) -> str:
    """Return the path in the site's sources that stands for a file or folder of the repository."""
    file = Path(os.path.normpath(file))
    if file.is_relative_to(DOCS):
        return file.relative_to(DOCS).as_posix().replace(".ipynb", ".md")
    if not (file.is_relative_to(ROOT) and file.exists()):
        raise PluginError(f"a page links to {file}, which is not in the repository")
    path = "repository/" + file.relative_to(ROOT).as_posix().lstrip(".")  # MkDocs leaves out hidden files
    return path if file.suffix == ".md" else f"{path}.md"


def _outside_page(file: Path) -> str:
    if file.suffix == ".md":
        return file.read_text("utf-8")
    if file.is_dir():
        text = "\n".join(sorted(entry.name for entry in file.iterdir() if not entry.name.startswith((".", "__"))))
    else:
        text = file.read_text("utf-8")
    language = {".py": "python", ".yaml": "yaml", ".toml": "toml"}.get(file.suffix, "text")
    heading = f"# `{file.relative_to(ROOT).as_posix()}`"
    return f"---\nsearch: {{exclude: true}}\n---\n{heading}\n\n````{language}\n{text}\n````\n"


def with_site_links(text: str, source: Path, outside: set[Path]) -> str:
    """Point a page's links at the site's pages, and add the files outside docs/ that they name to `outside`."""

    def replacement(found: re.Match) -> str:
        if not found["target"]:
            return found[0]
        target = Path(os.path.normpath(source.parent / found["target"]))
        if not target.is_relative_to(DOCS):
            outside.add(target)
        return posixpath.relpath(f"/{_page_of(target)}", posixpath.dirname(f"/{_page_of(source)}"))

    return _CODE_OR_LINK.sub(replacement, text)


def _without_escaped_bars(text: str) -> str:
    """In a table's code, GitHub needs a backslash before each bar, and MkDocs would show that backslash."""

    def unescaped(row: re.Match) -> str:
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"^\|.*", unescaped, text, flags=re.MULTILINE)


def _search_script() -> str:
    """A page that is opened as a file may not start a worker from a file, so search gets its worker as text."""
    workers = package_files("material") / "templates/assets/javascripts/workers"
    source = next(file for file in workers.iterdir() if file.name.endswith(".min.js")).read_text("utf-8")
    address = f"URL.createObjectURL(new Blob([{json.dumps(source)}]))"
    return f"window.Worker = class extends Worker {{ constructor() {{ super({address}) }} }}\n"


def on_config(config: MkDocsConfig) -> None:
    config.nav = _navigation()


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(path: str, content: str | bytes, inclusion: InclusionLevel = InclusionLevel.INCLUDED) -> None:
        files.append(File.generated(config, path, content=content, inclusion=inclusion))

    outside: set[Path] = set()
    for page in files.documentation_pages():
        text = with_site_links(page.content_string, DOCS / page.src_uri, outside)
        text = _without_escaped_bars(text)
        page.content_string = _API_NAME.sub(r"[`\1`](api/\1.md)", text) if page.src_uri == "api.md" else text
    for name in api_names():
        boost = 0.2 if name.count(".") > 1 else 1  # the inner modules come last in a search
        add(f"api/{name}.md", f"---\nsearch: {{boost: {boost}}}\n---\n::: {name}\n")
    for notebook in sorted(DOCS.glob("*.ipynb")):
        text, pictures = _notebook_page(notebook)
        add(_page_of(notebook), with_site_links(text, notebook, outside))
        for path, picture in pictures.items():
            add(Path(path).as_posix(), picture)
    done: set[Path] = set()
    while outside - done:
        file = min(outside - done)
        done.add(file)
        text = _outside_page(file)
        if file.suffix == ".md":
            text = with_site_links(text, file, outside)
        add(_page_of(file), text, InclusionLevel.NOT_IN_NAV)
    add("theme/no-iframe-worker.js", _search_script())
