"""Sphinx's finished page as Markdown that plain Jupyter can show.

Sphinx has by then evaluated every role and directive, so none of them needs a rule of its own here.
"""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.util.math import get_node_equation_number


def fenced(code: str, language: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return f"{fence}{language}\n{code.rstrip()}\n{fence}"


def quoted(text: str) -> str:
    return textwrap.indent(text, "> ", lambda line: True)


def item(marker: str, text: str) -> str:
    return marker + textwrap.indent(text, " " * len(marker)).lstrip()


class Writer:
    """Of the page that Sphinx is writing: `builder` holds that page's numbers."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder
        self.chapters = {title.astext() for title in builder.env.titles.values()}

    def blocks(self, children: Iterable[nodes.Node]) -> str:
        return "\n\n".join(filter(None, map(self.block, children)))

    def block(self, node: Any) -> str:
        match node:
            case nodes.Invisible() | nodes.raw() | nodes.label() | nodes.system_message():
                return ""
            case nodes.title() if isinstance(node.parent, nodes.section):
                return f"{'#' * self.depth(node)} {self.words(node)}"
            case nodes.title():
                kind = node.parent.get("realtype", "").title()  # of a theorem
                name = " ".join(f"{kind} {self.number(node.parent)} {self.words(node)}".split())
                return f"**{name}**"
            case nodes.caption() if number := self.number(node.parent):
                return f"**Fig. {number}** {self.words(node)}"
            case nodes.term() | nodes.field_name() | nodes.rubric():
                return f"**{self.words(node)}**"
            case nodes.math_block():
                number = node.get("number") and get_node_equation_number(self, node)  # type: ignore[arg-type]
                tag = rf" \tag{{{number}}}" if number else ""
                return f"$$\n{node.astext().strip()}{tag}\n$$"
            case nodes.literal_block() | nodes.doctest_block():
                return fenced(node.astext(), node.get("language", "").replace("default", "python"))
            case addnodes.desc_signature():
                return fenced(node.astext(), "python")
            case nodes.bullet_list() | nodes.definition_list():
                return "\n\n".join(item("- ", self.blocks(each)) for each in node.children)
            case nodes.enumerated_list():
                numbered = enumerate(node.children, node.get("start", 1))
                return "\n\n".join(item(f"{place}. ", self.blocks(each)) for place, each in numbered)
            case nodes.table():
                return self.table(node)
            case addnodes.desc():  # Sphinx counts it as an admonition
                return self.blocks(node.children)
            case nodes.Admonition() | nodes.block_quote():
                is_titled = isinstance(node, nodes.block_quote) or isinstance(node.children[0], nodes.title)
                name = "" if is_titled else f"**{node.tagname.title()}**\n\n"
                return quoted(name + self.blocks(node.children))
            case nodes.TextElement() | nodes.Text():
                return self.inline(node).strip()
        return self.blocks(node.children)

    def words(self, node: nodes.Node) -> str:
        return "".join(map(self.inline, node.children))

    def inline(self, node: Any) -> str:
        match node:
            case nodes.Text():
                return re.sub(r"[\\`*_<$~]", r"\\\g<0>", node.astext().replace("\n", " "))
            case nodes.raw() | nodes.system_message():
                return ""
            case nodes.math():
                return f"${' '.join(node.astext().split())}$"
            case nodes.literal():
                code = node.astext().replace("\n", " ")
                return f"`` {code} ``" if "`" in code else f"`{code}`"
            case nodes.emphasis():
                return f"*{self.words(node)}*"
            case nodes.strong():
                return f"**{self.words(node)}**"
            case nodes.reference() if re.match("https?:|mailto:", node.get("refuri", "")):
                return f"[{self.words(node)}](<{node['refuri']}>)"
            # A notebook is saved alone, so a link into the book would lead nowhere.
            case nodes.reference() if node.astext() in self.chapters:
                return f"“{self.words(node)}”"
        return self.words(node)

    def table(self, node: nodes.table) -> str:
        head, *body = ([self.entry(entry) for entry in row.children] for row in node.findall(nodes.row))
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))

    def entry(self, node: nodes.Node) -> str:
        """A bar would end the entry. In mathematics an escaped one is a double bar."""
        text = " ".join(self.blocks(node.children).split("\n"))
        text = re.sub(r"\$.+?\$", lambda m: m[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}"), text)
        return text.replace("|", r"\|")

    def number(self, node: nodes.Element) -> str:
        """Of a figure or a theorem, if it has one."""
        for numbers in self.builder.fignumbers.values():
            for name in node["ids"]:
                if name in numbers:
                    return ".".join(map(str, numbers[name]))
        return ""

    def depth(self, node: nodes.Node) -> int:
        return isinstance(node, nodes.section) + (self.depth(node.parent) if node.parent else 0)
