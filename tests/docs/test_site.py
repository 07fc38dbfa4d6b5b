"""What the strict build of the site cannot see by itself."""

import pytest
from mkdocs.exceptions import PluginError

import flocksweep
from docs.theme.hooks import DOCS, ROOT, api_names, with_site_links
from flocksweep.support import shipped


def test_the_api_reference_has_every_public_name():
    assert {f"flocksweep.{name}" for name in flocksweep.__all__} - set(api_names()) == set()


def test_the_gallery_has_a_picture_of_every_model():
    models = [*(DOCS / "models").glob("*.md"), *shipped.EXAMPLES.glob("*.py")]
    gallery = (DOCS / "gallery.md").read_text("utf-8")
    assert [model.stem for model in models if f"(images/gallery_{model.stem}.png)" not in gallery] == []


def test_links_out_of_the_docs_lead_to_pages_of_the_site():
    kept = "[a](https://example.org/a) [b](#here)\n```markdown\n[shown as code](../../README.md)\n```\n"
    outside = set()
    text = "[c](../../CONTRIBUTING.md#style) [d](../../Snakefile) [e](../tutorial.ipynb)"
    assert with_site_links(kept + text, DOCS / "models" / "vicsek.md", outside) == (
        kept + "[c](../repository/CONTRIBUTING.md#style) [d](../repository/Snakefile.md) [e](../tutorial.md)"
    )
    assert outside == {ROOT / "CONTRIBUTING.md", ROOT / "Snakefile"}
    with pytest.raises(PluginError, match=r"gone\.py"):
        with_site_links("[f](../gone.py)", DOCS / "index.md", outside)
