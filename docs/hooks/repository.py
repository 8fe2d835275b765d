"""Brings the repository's top-level pages into the site, so that one link serves both places."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
SITE_NAMES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", "LICENSE": "licence.md"}


def relinked(markdown: str) -> str:
    """On the site, the top-level pages stand beside those of docs/."""
    for name, site_name in SITE_NAMES.items():
        markdown = re.sub(rf"\]\((\.\./)?{re.escape(name)}(?=[)#])", f"]({site_name}", markdown)
    return markdown.replace("](docs/", "](")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, site_name in SITE_NAMES.items():
        files.append(File.generated(config, site_name, content=(ROOT / name).read_text(encoding="utf-8")))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    return relinked(markdown)
